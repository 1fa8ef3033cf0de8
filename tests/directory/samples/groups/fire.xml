<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service"
       xmlns:cp="urn:ietf:params:xml:ns:common-policy"
       xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:fire@mcptt.example">
    <display-name>Feuerwehr Süd</display-name>
    <list>
      <entry uri="sip:alice@mcptt.example">
        <gi:user-priority>200</gi:user-priority>
        <gi:participant-type>dispatcher</gi:participant-type>
      </entry>
      <entry uri="sip:bob@mcptt.example">
        <gi:on-network-recvonly/>
      </entry>
      <entry uri="sip:erin@east.example"/>
    </list>
    <gi:on-network-invite-members>false</gi:on-network-invite-members>
    <gi:on-network-max-participant-count>25</gi:on-network-max-participant-count>
    <gi:on-network-maximum-duration>PT1H30M</gi:on-network-maximum-duration>
    <cp:ruleset>
      <cp:rule id="members">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions>
          <join-handling>true</join-handling>
          <gi:allow-MCPTT-emergency-call>false</gi:allow-MCPTT-emergency-call>
        </cp:actions>
      </cp:rule>
      <cp:rule id="dispatcher">
        <cp:conditions><cp:identity><cp:one id="sip:alice@mcptt.example"/></cp:identity></cp:conditions>
        <cp:actions>
          <allow-initiate-conference>true</allow-initiate-conference>
          <gi:on-network-allow-conference-state>true</gi:on-network-allow-conference-state>
          <gi:allow-MCPTT-emergency-call>true</gi:allow-MCPTT-emergency-call>
        </cp:actions>
      </cp:rule>
      <cp:rule id="home">
        <cp:conditions>
          <cp:identity>
            <cp:many domain="mcptt.example"><cp:except id="sip:alice@mcptt.example"/></cp:many>
          </cp:identity>
        </cp:conditions>
        <cp:actions><gi:allow-MCPTT-emergency-alert>true</gi:allow-MCPTT-emergency-alert></cp:actions>
      </cp:rule>
    </cp:ruleset>
  </list-service>
</group>
