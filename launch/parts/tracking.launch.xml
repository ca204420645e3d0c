<launch>
  <!-- What every camera needs: images in, tracks and pictures out. The including file names `params_file`. -->
  <arg name="image" default="image" description="The camera's sensor_msgs/Image or CompressedImage topic"/>
  <arg name="camera_info" default="camera_info" description="Its sensor_msgs/CameraInfo topic"/>
  <arg name="depth" default="depth" description="Its depth images, used if they are published"/>
  <arg name="camera_scan" default="camera_scan" description="The topic of our sensor_msgs/LaserScan"/>
  <arg name="odom" default="odom" description="nav_msgs/Odometry, used if it is published"/>
  <arg name="detections_2d" default="detections_2d" description="Another detector's vision_msgs/Detection2DArray"/>
  <arg name="namespace" default="/" description="The namespace of the nodes and their topics"/>
  <arg name="frame_prefix" default="" description="Goes before the frames' names, for a second camera or robot"/>
  <arg name="camera" default="" description="A camera file, to use in place of camera_info"/>
  <arg name="detector" default="true" description="Start detector_node; false if another node publishes detections"/>
  <arg name="remote_detector" default="false" description="Send small images to detector.launch.xml on another host"/>
  <arg name="link_profile" default="$(find-pkg-share trackers_ros)/config/fastdds_link.xml"
       description="The DDS profile with which they are sent"/>
  <arg name="rviz" default="false" description="Open RViz"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>

  <include file="$(find-pkg-share trackers_ros)/launch/parts/checks.launch.xml"/>
  <include file="$(find-pkg-share trackers_ros)/launch/parts/large_images.launch.xml"/>

  <group unless="$(var remote_detector)">
    <group unless="$(var combined false)">
      <include file="$(find-pkg-share trackers_ros)/launch/detector.launch.xml" if="$(var detector)">
        <arg name="checked" value="true"/>
      </include>
    </group>
  </group>
  <node pkg="trackers_ros" exec="compressor_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5" if="$(var remote_detector)">
    <env name="$(var dds)" value="$(var link_profile)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
  </node>
  <node pkg="trackers_ros" exec="tracker_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5" unless="$(var combined false)">
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <remap from="depth" to="$(var depth)"/>
    <remap from="camera_scan" to="$(var camera_scan)"/>
    <remap from="odom" to="$(var odom)"/>
    <remap from="detections_2d" to="$(var detections_2d)"/>
  </node>
  <node pkg="trackers_ros" exec="visualizer_node" namespace="$(var namespace)" output="screen"
        respawn="true" respawn_delay="0.5" unless="$(var combined false)">
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <remap from="camera_scan" to="$(var camera_scan)"/>
  </node>
  <node pkg="rviz2" exec="rviz2" namespace="$(var namespace)" if="$(var rviz)"
        args="-d $(find-pkg-share trackers_ros)/config/trackers.rviz -f $(var vehicle_frame)">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="camera_scan" to="$(var camera_scan)"/>
  </node>
</launch>
