<?xml version="1.0" encoding="UTF-8"?>
<!-- For a process that publishes large clouds. Fast DDS shares 512 kB of memory by default, and
     a larger message overwrites its own beginning. Name this file in FASTDDS_DEFAULT_PROFILES_FILE
     (on Jazzy, FASTRTPS_DEFAULT_PROFILES_FILE). -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_memory</transport_id>
      <type>SHM</type>
      <segment_size>67108864</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_messages" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_memory</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
