<launch>
  <!-- The dashcam's nodes, fed from a recording, a live camera or the rendered drive. -->
  <arg name="input" default="" description="A video, frames, a bag or a live camera; by default the rendered drive"/>
  <arg name="topic" default="" description="The images' topic, in a bag that has several"/>
  <arg name="camera" default="" description="The camera file of that input"/>
  <arg name="model" default="" description="The detector's model, by name or path"/>
  <arg name="loop" default="true" description="Start again at the end"/>
  <arg name="image" default="image" description="The topic on which the images are played"/>
  <arg name="camera_info" default="camera_info" description="The topic of their calibration"/>
  <arg name="namespace" default="/" description="The namespace of the nodes and their topics"/>
  <arg name="frame_prefix" default="" description="Goes before the frames' names, for a second camera or robot"/>
  <arg name="params_file" default="$(find-pkg-share trackers_ros)/config/dashcam.yaml" description="The parameter file"/>
  <arg name="rviz" default="false" description="Open RViz"/>

  <let name="rendered" value="$(eval &quot;'''$(var input)''' == ''&quot;)"/>
  <!-- The rendered drive's own boxes serve until the default model has been fetched, or if none can be. -->
  <let name="scene_boxes" value="$(eval &quot;'''$(var input)$(var model)''' == ''&quot;)"/>
  <let name="camera" value="$(find-pkg-share trackers_ros)/config/rendered_camera.yaml" if="$(var rendered)"/>

  <include file="$(find-pkg-share trackers_ros)/launch/dashcam.launch.xml"/>
  <node pkg="trackers_ros" exec="player_node" namespace="$(var namespace)" output="screen">
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="player.input" value="$(var input)" type="str"/>
    <param name="player.topic" value="$(var topic)" type="str"/>
    <param name="player.loop" value="$(var loop)"/>
    <param name="player.scene_boxes" value="$(var scene_boxes)"/>
    <param name="camera.file" value="$(var camera)" type="str"/>
    <param from="$(var params_file)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
  </node>
</launch>
