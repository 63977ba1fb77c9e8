<?xml version="1.0" encoding="UTF-8"?>
<!-- An unregistered automatic eCall (TS 24.229 5.1.6.8.2, RFC 8147) that waits to be cleared. -->
<scenario name="eCall">
  <send retrans="4000"><![CDATA[
    INVITE urn:service:sos.ecall.automatic SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport;keep
    Max-Forwards: 70
    Route: <sip:[remote_ip]:[remote_port];lr>
    From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=[pid]
    To: <urn:service:sos.ecall.automatic>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]:[local_port]>;+sip.instance="<urn:gsma:imei:00440152-123456-0>"
    Supported: 100rel
    Accept: application/sdp, application/3gpp-ims+xml, application/EmergencyCallData.Control+xml
    Recv-Info: EmergencyCallData.eCall.MSD
    Call-Info: <cid:msd@sipp.invalid>;purpose=EmergencyCallData.eCall.MSD
    Content-Type: multipart/mixed;boundary=between
    Content-Length: [len]

    --between
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 97 98 99 100 8
    b=AS:80
    b=RS:600
    b=RR:2000
    a=rtpmap:97 AMR-WB/16000/1
    a=fmtp:97 mode-change-capability=2;max-red=0
    a=rtpmap:98 telephone-event/16000
    a=rtpmap:99 AMR/8000/1
    a=fmtp:99 mode-change-capability=2;max-red=0
    a=rtpmap:100 telephone-event/8000
    a=ptime:20
    a=maxptime:240

    --between
    Content-Type: application/EmergencyCallData.eCall.MSD
    Content-ID: <msd@sipp.invalid>
    Content-Disposition: by-reference;handling=optional

    [file name="msd.bin"]
    --between--
  ]]></send>

  <recv response="200" rrs="true">
    <action>
      <ereg regexp="ref=.msd@sipp.invalid. received=.true." search_in="body" check_it="true" assign_to="ack"/>
    </action>
  </recv>
  <Reference variables="ack"/>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <recv request="BYE"/>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
