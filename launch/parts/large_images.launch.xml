<launch>
  <!-- The DDS profile for large images, unless you have set one. Kilted renamed the variable. -->
  <let name="dds" value="FASTDDS_DEFAULT_PROFILES_FILE"/>
  <let name="dds" value="FASTRTPS_DEFAULT_PROFILES_FILE"
       if="$(eval &quot;'$(env ROS_DISTRO none)' in ('humble', 'iron', 'jazzy')&quot;)"/>
  <set_env name="$(var dds)" value="$(env $(var dds) '$(find-pkg-share trackers_ros)/config/fastdds.xml')"/>
</launch>
