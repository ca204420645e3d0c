<?xml version="1.0" encoding="UTF-8"?>
<!--
  fastdds.xml, for a node that sends images over a network that loses packets. Fast DDS sends pieces of 64 kB, which
  IP cuts into 45 packets: at 5% loss, nine in ten pieces are lost, and so are their repeats. Here a piece is one
  packet, and the receiver is soon asked which ones it lacks.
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
        <propertiesPolicy>
          <properties>
            <property><name>fastdds.max_message_size</name><value>1400</value></property>
          </properties>
        </propertiesPolicy>
      </rtps>
    </participant>
    <data_writer profile_name="quick_repair" is_default_profile="true">
      <times>
        <!-- Before Kilted this tag is heartbeatPeriod. -->
        <heartbeat_period><sec>0</sec><nanosec>20000000</nanosec></heartbeat_period>
      </times>
    </data_writer>
  </profiles>
</dds>
