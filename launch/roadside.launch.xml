<launch>
  <!-- A fixed camera: images in, tracks and traffic figures out. -->
  <arg name="image" default="image" description="The camera's sensor_msgs/Image or CompressedImage topic"/>
  <arg name="camera_info" default="camera_info" description="Its sensor_msgs/CameraInfo topic"/>
  <arg name="site" default="" description="The site file, with the lanes and the counting lines"/>
  <arg name="detections_2d" default="detections_2d" description="Another detector's vision_msgs/Detection2DArray"/>
  <arg name="namespace" default="/" description="The namespace of the nodes and their topics"/>
  <arg name="frame_prefix" default="" description="Goes before the frames' names, for a second camera or robot"/>
  <arg name="params_file" default="$(find-pkg-share trackers_ros)/config/roadside.yaml" description="The parameter file"/>
  <arg name="camera" default="" description="A camera file, to use in place of camera_info"/>
  <arg name="model" default="" description="The detector's model, by name or path"/>
  <arg name="detector" default="true" description="Start detector_node; false if another node publishes detections"/>
  <arg name="rviz" default="false" description="Open RViz"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>

  <!-- The DDS profile for large images, unless you have set one. Kilted renamed the variable. -->
  <let name="dds" value="FASTDDS_DEFAULT_PROFILES_FILE"/>
  <let name="dds" value="FASTRTPS_DEFAULT_PROFILES_FILE"
       if="$(eval &quot;'$(env ROS_DISTRO none)' in ('humble', 'iron', 'jazzy')&quot;)"/>
  <set_env name="$(var dds)" value="$(env $(var dds) '$(find-pkg-share trackers_ros)/config/fastdds.xml')"/>

  <node pkg="trackers_ros" exec="detector_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5" if="$(var detector)">
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param name="traffic.site" value="$(var site)" type="str"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="detector.model" value="$(var model)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
  </node>
  <node pkg="trackers_ros" exec="tracker_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5">
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <remap from="detections_2d" to="$(var detections_2d)"/>
  </node>
  <node pkg="trackers_ros" exec="traffic_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5">
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param name="traffic.site" value="$(var site)" type="str"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
  </node>
  <node pkg="trackers_ros" exec="visualizer_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5">
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
  </node>
  <node pkg="rviz2" exec="rviz2" namespace="$(var namespace)" if="$(var rviz)"
        args="-d $(find-pkg-share trackers_ros)/config/trackers.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
