<launch>
  <!-- The detector alone. By default it serves another host's `remote_detector:=true`. -->
  <arg name="image" default="detector_image/compressed" description="The images to look at"/>
  <arg name="camera_info" default="camera_info" description="A fixed camera's sensor_msgs/CameraInfo topic"/>
  <arg name="namespace" default="/" description="The namespace of the nodes and their topics"/>
  <arg name="frame_prefix" default="" description="Goes before the frames' names, for a second camera or robot"/>
  <arg name="params_file" default="$(find-pkg-share trackers_ros)/config/dashcam.yaml" description="The parameter file"/>
  <arg name="model" default="" description="The detector's model, by name or path"/>
  <arg name="camera" default="" description="A camera file, to use in place of camera_info"/>
  <arg name="site" default="" description="A fixed camera's site file"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>

  <include file="$(find-pkg-share trackers_ros)/launch/parts/checks.launch.xml" unless="$(var checked false)"/>
  <include file="$(find-pkg-share trackers_ros)/launch/parts/large_images.launch.xml"/>

  <node pkg="trackers_ros" exec="detector_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5">
    <param name="detector.model" value="$(var model)" type="str"/>
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param name="traffic.site" value="$(var site)" type="str"/>
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
  </node>
</launch>
