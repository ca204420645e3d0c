<?xml version="1.0" encoding="UTF-8"?>
<!--
  As it comes, Fast DDS loses most large images that are sent best-effort: its shared memory
  segment is smaller than one image. The camera's driver needs this profile as much as our nodes:
    export FASTDDS_DEFAULT_PROFILES_FILE=/path/to/fastdds.xml   (FASTRTPS_... on Humble and Jazzy)
-->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>large_shared_memory</transport_id>
        <type>SHM</type>
        <maxMessageSize>8388608</maxMessageSize>
        <segment_size>33554432</segment_size>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="large_images" is_default_profile="true">
      <rtps>
        <!-- It comes before the usual transports. One for UDP here would reach other hosts in spite of ROS_LOCALHOST_ONLY. -->
        <userTransports>
          <transport_id>large_shared_memory</transport_id>
        </userTransports>
        <!-- A node that is restarted is found again at once, and not at the next of announcements 3 s apart. -->
        <builtin>
          <discovery_config>
            <leaseDuration><sec>10</sec></leaseDuration>
            <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
            <initialAnnouncements>
              <count>15</count>
              <period><sec>0</sec><nanosec>100000000</nanosec></period>
            </initialAnnouncements>
          </discovery_config>
        </builtin>
      </rtps>
    </participant>
  </profiles>
</dds>
