<launch>
  <!-- Several cameras, each with its own nodes in the namespace of its name. Other arguments go to each of them. -->
  <arg name="cameras" default="front,rear" description="The cameras' names, with commas between them"/>
  <arg name="each" default="dashcam" description="The launch file of each: dashcam, roadside or detector"/>
  <arg name="namespace" default="/" description="The namespace above those of the cameras"/>
  <arg name="params_file" default="$(find-pkg-share trackers_ros)/config/cameras.yaml" description="The parameter file"/>

  <let name="first" value="$(eval &quot;'$(var cameras)'.partition(',')[0].strip()&quot;)"/>
  <let name="others" value="$(eval &quot;'$(var cameras)'.partition(',')[2].strip()&quot;)"/>
  <let name="folder" value="$(find-pkg-share trackers_ros)/launch"/>

  <group>
    <include file="$(var folder)/$(var each).launch.xml">
      <arg name="namespace" value="$(eval &quot;'$(var namespace)'.rstrip('/') + '/$(var first)'&quot;)"/>
      <arg name="frame_prefix" value="$(var frame_prefix '')$(var first)/"/>
    </include>
  </group>
  <!-- XML has no loop before Kilted, so this file includes itself for the other cameras. -->
  <include file="$(var folder)/cameras.launch.xml" if="$(eval &quot;'$(var others)' != ''&quot;)">
    <arg name="cameras" value="$(var others)"/>
  </include>
</launch>
