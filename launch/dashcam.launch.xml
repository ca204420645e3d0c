<launch>
  <!-- A camera on a vehicle: images in, tracks and collisions out. It takes the included files' arguments too. -->
  <arg name="params_file" default="$(find-pkg-share trackers_ros)/config/dashcam.yaml" description="The parameter file"/>
  <arg name="plan" default="plan" description="The planner's nav_msgs/Path, used if it is published"/>
  <arg name="one_process" default="false" description="Run the nodes in one process: sooner warnings, less memory"/>

  <let name="combined" value="$(var one_process)"/>
  <include file="$(find-pkg-share trackers_ros)/launch/parts/tracking.launch.xml"/>

  <node pkg="trackers_ros" exec="collision_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5" unless="$(var combined)">
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="plan" to="$(var plan)"/>
  </node>

  <let name="own_detector" value="true"/>
  <let name="own_detector" value="false" unless="$(var detector)"/>
  <let name="own_detector" value="false" if="$(var remote_detector)"/>
  <node pkg="trackers_ros" exec="combined_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5" args="--detector=$(var own_detector)" if="$(var combined)">
    <param name="detector.model" value="$(var model '')" type="str"/>
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <remap from="depth" to="$(var depth)"/>
    <remap from="camera_scan" to="$(var camera_scan)"/>
    <remap from="depth" to="$(var depth)"/>
    <remap from="camera_scan" to="$(var camera_scan)"/>
    <remap from="odom" to="$(var odom)"/>
    <remap from="detections_2d" to="$(var detections_2d)"/>
    <remap from="plan" to="$(var plan)"/>
  </node>
</launch>
