<launch>
  <!-- A fixed camera: images in, tracks and traffic figures out. It takes the included files' arguments too. -->
  <arg name="params_file" default="$(find-pkg-share trackers_ros)/config/roadside.yaml" description="The parameter file"/>
  <arg name="camera" default="" description="A camera file, to use in place of camera_info"/>
  <arg name="site" default="" description="The site file, with the lanes and the counting lines"/>

  <include file="$(find-pkg-share trackers_ros)/launch/parts/tracking.launch.xml"/>

  <node pkg="trackers_ros" exec="traffic_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5">
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param name="traffic.site" value="$(var site)" type="str"/>
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
  </node>
</launch>
