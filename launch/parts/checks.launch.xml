<launch>
  <!-- A parameter file that is missing or wrong ends the launch here, with the reason, before any node starts. -->
  <let name="vehicle_frame" value="$(command &quot;python3 -m trackers_ros.nodes.launch_check
       '$(var params_file)' '$(var namespace)' '$(var frame_prefix)'&quot; ignore)"/>
  <!-- XML respawns a node whatever its exit status, so one that cannot start must stay. -->
  <set_env name="TRACKERS_ROS_RESPAWNS" value="1"/>
</launch>
