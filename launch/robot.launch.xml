<launch>
  <!-- A camera on a robot: images and maybe depth in; a scan, tracks and collisions out. It takes the included files' arguments too. -->
  <arg name="params_file" default="$(find-pkg-share trackers_ros)/config/robot.yaml" description="The parameter file"/>

  <include file="$(find-pkg-share trackers_ros)/launch/dashcam.launch.xml"/>
</launch>
