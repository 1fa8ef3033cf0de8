<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"
                    xmlns:cp="urn:ietf:params:xml:ns:common-policy"
                    XUI-URI="sip:alice@mcptt.example" user-profile-index="1">
  <Status>true</Status>
  <Common index="1">
    <MCPTTUserID><uri-entry>sip:alice@mcptt.example</uri-entry></MCPTTUserID>
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI><uri-entry>sip:bob@mcptt.example</uri-entry></PrivateCallURI>
      </PrivateCallList>
      <EmergencyCall>
        <MCPTTPrivateRecipient>
          <entry entry-info="UsePreConfigured"><uri-entry>sip:bob@mcptt.example</uri-entry></entry>
        </MCPTTPrivateRecipient>
      </EmergencyCall>
    </PrivateCall>
    <MCPTT-group-call>
      <MaxSimultaneousCallsN6>3</MaxSimultaneousCallsN6>
      <EmergencyCall>
        <MCPTTGroupInitiation>
          <entry entry-info="DedicatedGroup"><uri-entry>sip:fire@mcptt.example</uri-entry></entry>
        </MCPTTGroupInitiation>
      </EmergencyCall>
      <ImminentPerilCall>
        <MCPTTGroupInitiation>
          <entry entry-info="UseCurrentlySelectedGroup"><uri-entry>sip:fire@mcptt.example</uri-entry></entry>
        </MCPTTGroupInitiation>
      </ImminentPerilCall>
      <EmergencyAlert>
        <entry entry-info="DedicatedGroup"><uri-entry>sip:control@mcptt.example</uri-entry></entry>
      </EmergencyAlert>
    </MCPTT-group-call>
    <MissionCriticalOrganization>Feuer &amp; Rettung Süd</MissionCriticalOrganization>
  </Common>
  <OnNetwork index="1">
    <MaxAffiliationsN2>5</MaxAffiliationsN2>
    <ImplicitAffiliations>
      <entry><uri-entry>sip:fire@mcptt.example</uri-entry></entry>
    </ImplicitAffiliations>
    <PrivateEmergencyAlert>
      <entry entry-info="UsePreConfigured"><uri-entry>sip:erin@east.example</uri-entry></entry>
    </PrivateEmergencyAlert>
    <anyExt>
      <IncomingPrivateCallList>
        <PrivateCallURI><uri-entry>sip:erin@east.example</uri-entry></PrivateCallURI>
      </IncomingPrivateCallList>
    </anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="rights">
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-automatic-commencement>false</allow-automatic-commencement>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <anyExt>
          <allow-request-private-call-call-back>true</allow-request-private-call-call-back>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
