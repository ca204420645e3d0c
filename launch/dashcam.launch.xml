<launch>
  <!-- A camera on a vehicle: images in, tracks and collisions out. It takes the included files' arguments too. -->
  <arg name="params_file" default="$(find-pkg-share trackers_ros)/config/dashcam.yaml" description="The parameter file"/>
  <arg name="plan" default="plan" description="The planner's nav_msgs/Path, used if it is published"/>

  <include file="$(find-pkg-share trackers_ros)/launch/parts/tracking.launch.xml"/>

  <node pkg="trackers_ros" exec="collision_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5">
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="plan" to="$(var plan)"/>
  </node>
</launch>
