# Merge this into your Nav2 parameters (Jazzy or later). docs/planners.md explains it, and what differs on Humble.
# Nav2 judges heights in frames of its own, in which our points may be at any. None is ground, so no limit drops one.
local_costmap:
  local_costmap:
    ros__parameters:
      rolling_window: true
      width: 20
      height: 20
      resolution: 0.05
      # Layers of their own, since our clearing would wipe a lidar's marks too. Keep your other layers.
      plugins: [camera_obstacles, road_users, inflation_layer]
      camera_obstacles:
        plugin: nav2_costmap_2d::ObstacleLayer
        min_obstacle_height: -1000.0
        max_obstacle_height: 1000.0
        observation_sources: camera_scan
        camera_scan:
          topic: /camera_scan
          data_type: LaserScan
          marking: true
          clearing: true
          inf_is_valid: true  # a clear ray clears; one that is not known does nothing
          min_obstacle_height: -1000.0
          max_obstacle_height: 1000.0
          obstacle_max_range: 3.8  # under obstacles.max_range, or the end of every clear ray is marked
          raytrace_max_range: 4.0
          expected_update_rate: 1.0
      road_users:
        plugin: nav2_costmap_2d::ObstacleLayer
        min_obstacle_height: -1000.0
        max_obstacle_height: 1000.0
        observation_sources: footprints clearing
        footprints:
          topic: /obstacle_cloud
          data_type: PointCloud2
          marking: true
          clearing: false
          min_obstacle_height: -1000.0
          max_obstacle_height: 1000.0  # Nav2's default of 0 drops every point
          obstacle_max_range: 15.0  # and its default of 2.5 m nearly every one
          expected_update_rate: 1.0  # s; no cloud comes while the output is not valid, and the costmap goes stale
        clearing:
          topic: /obstacle_clearing
          data_type: PointCloud2
          marking: false
          clearing: true
          min_obstacle_height: -1000.0
          max_obstacle_height: 1000.0
          raytrace_max_range: 30.0  # beyond the window's corners, or some cells are never cleared
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer

collision_monitor:
  ros__parameters:
    source_timeout: 1.0  # so that it stops the robot while the output is not valid
    # cmd_vel_in_topic: cmd_vel_slowed  # with examples/slow_on_warning.py
    polygons: [ahead]  # add your own, and likewise your other sources below
    ahead:
      type: polygon
      points: "[[1.0, 0.4], [1.0, -0.4], [0.0, -0.4], [0.0, 0.4]]"
      action_type: stop
      min_points: 3
    observation_sources: [camera_scan, road_users]
    camera_scan:
      type: scan
      topic: /camera_scan
    road_users:
      type: pointcloud
      topic: /obstacle_cloud
      min_height: -1000.0
      max_height: 1000.0
