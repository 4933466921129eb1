<?xml version="1.0" encoding="UTF-8"?>
<!-- A group document (TS 24.481). Copy it into the folder of groups.directory, and run `mcdata check`. -->
<group xmlns="urn:oma:xml:poc:list-service"
       xmlns:cp="urn:ietf:params:xml:ns:common-policy"
       xmlns:oxe="urn:oma:xml:xdm:extensions"
       xmlns:mcpttgi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:pilots@mcdata.example">
    <display-name>Harbour pilots</display-name>

    <!-- The members. A member gets the group's messages only while affiliated. -->
    <list>
      <entry uri="sip:ana@mcdata.example"/>
      <entry uri="sip:ben@mcdata.example"/>
      <entry uri="sip:radio-7@lmr.example">
        <!-- The most octets that this member may send in one request. -->
        <mcpttgi:mcdata-max-data-in-single-request>500</mcpttgi:mcdata-max-data-in-single-request>
      </entry>
    </list>

    <!-- A member may do what at least one rule grants. Ben only listens, but he may raise an alert. -->
    <cp:ruleset>
      <cp:rule id="who-may-send">
        <cp:conditions>
          <cp:identity>
            <cp:one id="sip:ana@mcdata.example"/>
            <cp:one id="sip:radio-7@lmr.example"/>
          </cp:identity>
        </cp:conditions>
        <cp:actions>
          <mcpttgi:mcdata-allow-transmit-data-in-this-group>true</mcpttgi:mcdata-allow-transmit-data-in-this-group>
        </cp:actions>
      </cp:rule>
      <cp:rule id="every-member-may-raise-an-alert">
        <cp:conditions>
          <is-list-member/>
        </cp:conditions>
        <cp:actions>
          <mcpttgi:mcdata-allow-emergency-alert>true</mcpttgi:mcdata-allow-emergency-alert>
        </cp:actions>
      </cp:rule>
    </cp:ruleset>

    <!-- Short data and files. A service that is not listed is refused. -->
    <oxe:supported-services>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"/>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata.fd"/>
    </oxe:supported-services>
    <mcpttgi:mcdata-allow-short-data-service>true</mcpttgi:mcdata-allow-short-data-service>
    <mcpttgi:mcdata-allow-file-distribution>true</mcpttgi:mcdata-allow-file-distribution>

    <!-- The largest SDS and the largest file, in octets. Leave one out for no limit. -->
    <mcpttgi:mcdata-on-network-max-data-size-for-SDS>1000</mcpttgi:mcdata-on-network-max-data-size-for-SDS>
    <mcpttgi:mcdata-on-network-max-data-size-for-FD>10000000</mcpttgi:mcdata-on-network-max-data-size-for-FD>

    <!-- Enhanced statuses: a client sends the number, and the others show the text. -->
    <mcpttgi:mcdata-allow-enhanced-status>true</mcpttgi:mcdata-allow-enhanced-status>
    <mcpttgi:mcdata-enhanced-status-operational-values>
      <mcpttgi:status>
        <mcpttgi:id>1</mcpttgi:id>
        <mcpttgi:shortText>
          <mcpttgi:langType>en</mcpttgi:langType>
          <mcpttgi:langText>On board</mcpttgi:langText>
        </mcpttgi:shortText>
      </mcpttgi:status>
    </mcpttgi:mcdata-enhanced-status-operational-values>
  </list-service>
</group>
