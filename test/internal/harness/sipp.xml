{{/* SIPp scenarios, put together from steps by sipp.go. SIPp strips each line's indent.
A message is repeated only after 4 s: on a busy machine the usual 0.5 s brings second answers, on which SIPp fails the call. */}}

{{define "psap"}}<?xml version="1.0" encoding="UTF-8"?>
<scenario name="PSAP">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg search_in="msg" regexp="^INVITE urn:service:sos\.ecall\.(manual|automatic) " check_it="true" assign_to="match"/>
      <ereg search_in="hdr" header="Recv-Info:" regexp="EmergencyCallData\.eCall\.MSD" check_it="true" assign_to="match"/>
      <ereg search_in="hdr" header="Accept:" regexp="application/EmergencyCallData\.Control\+xml" check_it="true" assign_to="match"/>
      <ereg search_in="hdr" header="Call-Info:" regexp="cid:([^>]*)>;purpose=EmergencyCallData\.eCall\.MSD" check_it="true" assign_to="match,msd"/>
      <ereg search_in="hdr" header="From:" regexp=".*" assign_to="unit"/>
      <ereg search_in="hdr" header="To:" regexp=".*" assign_to="psap"/>
      <ereg search_in="body" regexp="m=audio ([0-9]+)" check_it="true" assign_to="match,rtp"/>
      <log message="RTP port [$rtp]"/>
      {{template "keep request"}}
      <assignstr assign_to="number" value="[call_number]"/>
      <todouble assign_to="call" variable="number"/>
      <subtract assign_to="call" value="1"/>
    </action>
  </recv>
  {{range $i, $steps := .}}
  <nop><action><test assign_to="other" variable="call" compare="not_equal" value="{{$i}}"/></action></nop>
  <nop test="other" next="after{{$i}}"/>
  {{range $steps}}{{.XML}}{{end}}
  <label id="after{{$i}}"/>
  {{end}}
  <nop/>
  <Reference variables="match,msd,unit,psap,cseq,path"/>
</scenario>
{{end}}

{{define "call back"}}<?xml version="1.0" encoding="UTF-8"?>
<scenario name="PSAP calling back">
  <send retrans="4000"><![CDATA[
    INVITE sip:ivs@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:psap@psap.invalid>;tag=psap[call_number]
    To: <sip:ivs@ivs.invalid>
    Call-ID: [call_id]
    CSeq: [cseq] INVITE
    Priority: psap-callback
    {{template "contact"}}
    Content-Type: application/sdp
    Content-Length: [len]

    {{template "sdp"}}
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="Recv-Info:" regexp="EmergencyCallData\.eCall\.MSD" check_it="true" assign_to="match"/>
      <ereg search_in="hdr" header="To:" regexp=".*" assign_to="unit"/>
      <assignstr assign_to="psap" value="&lt;sip:psap@psap.invalid>"/>
    </action>
  </recv>
  <send><![CDATA[
    {{template "request" "ACK"}}
    Content-Length: 0
  ]]></send>
  {{range .}}{{.XML}}{{end}}
  <Reference variables="match"/>
</scenario>
{{end}}

{{/* Steps */}}

{{define "trying"}}
  <send><![CDATA[
    SIP/2.0 100 Trying
    {{template "echo"}}
  ]]></send>
{{end}}

{{define "ring"}}
  <send><![CDATA[
    SIP/2.0 180 Ringing
    {{template "to the kept request"}}
    Content-Length: 0
  ]]></send>
{{end}}

{{define "ring reliably"}}
  <send retrans="4000"><![CDATA[
    SIP/2.0 180 Ringing
    {{template "to the kept request"}}
    Require: 100rel
    RSeq: 7
    Content-Length: 0
  ]]></send>
  <recv request="PRACK">
    <action><ereg search_in="hdr" header="RAck:" regexp="7 1 INVITE" check_it="true" assign_to="match"/></action>
  </recv>
  {{template "ok"}}
{{end}}

{{define "answer"}}
  <send retrans="4000"><![CDATA[
    SIP/2.0 200 OK
    {{template "to the kept request"}}
    {{- if .Ack}}
    {{template "ack headers"}}

    --part
    Content-Type: application/sdp

    {{template "sdp"}}

    {{template "control" .Ack}}
    {{- else}}
    Content-Type: application/sdp
    Content-Length: [len]

    {{template "sdp"}}
    {{- end}}
  ]]></send>
  <recv request="ACK"/>
{{end}}

{{define "refuse"}}
  <send retrans="4000"><![CDATA[
    SIP/2.0 {{.Status}} Refused
    {{template "to the kept request"}}
    {{- if .Ack}}
    {{template "ack headers"}}

    {{template "control" .Ack}}
    {{- else}}
    Content-Length: 0
    {{- end}}
  ]]></send>
  <recv request="ACK"/>
{{end}}

{{define "expect cancel"}}
  <recv request="CANCEL"/>
  {{template "ok"}}
  <send retrans="4000"><![CDATA[
    SIP/2.0 487 Request Terminated
    {{template "to the kept request"}}
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
{{end}}

{{define "request MSD"}}
  {{template "ask for MSD"}}
  <recv response="200"/>
  {{template "receive MSD"}}
  {{template "accept MSD"}}
{{end}}

{{/* It waits for both before it answers: SIPp fails a call if a message comes while one is due to be sent. */}}
{{define "request MSD in any order"}}
  {{template "ask for MSD"}}
  <recv response="200" optional="true" next="inOrder"/>
  {{template "receive MSD"}}
  <recv response="200" next="both"/>
  <label id="inOrder"/>
  {{template "receive MSD"}}
  <label id="both"/>
  {{template "accept MSD"}}
{{end}}

{{define "clear"}}
  <send retrans="4000"><![CDATA[
    {{template "request" "BYE"}}
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
{{end}}

{{define "pause"}}
  <pause milliseconds="{{.Pause.Milliseconds}}"/>
{{end}}

{{/* Pieces */}}

{{define "ask for MSD"}}
  <send retrans="4000"><![CDATA[
    {{template "request" "INFO"}}
    Info-Package: EmergencyCallData.eCall.MSD
    Content-Disposition: Info-Package
    {{template "control headers"}}

    {{template "control" `<request action="send-data" datatype="eCall.MSD"/>`}}
  ]]></send>
{{end}}

{{define "receive MSD"}}
  <recv request="INFO">
    <action>
      <ereg search_in="hdr" header="Info-Package:" regexp="EmergencyCallData\.eCall\.MSD" check_it="true" assign_to="match"/>
      <ereg search_in="hdr" header="Call-Info:" regexp="purpose=EmergencyCallData\.eCall\.MSD" check_it="true" assign_to="match"/>
      {{template "keep request"}}
    </action>
  </recv>
{{end}}

{{define "accept MSD"}}
  <send><![CDATA[
    SIP/2.0 200 OK
    {{template "to the kept request"}}
    Content-Length: 0
  ]]></send>
{{end}}

{{define "ok"}}
  <send><![CDATA[
    SIP/2.0 200 OK
    {{template "echo"}}
  ]]></send>
{{end}}

{{define "echo" -}}
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
{{- end}}

{{define "keep request"}}
  <ereg search_in="hdr" header="CSeq:" regexp=".*" assign_to="cseq"/>
  <ereg search_in="msg" regexp="(Record-Route|Via):[[:print:]]*([[:cntrl:]]{2}(Record-Route|Via):[[:print:]]*)*" assign_to="path"/>
{{end}}

{{define "to the kept request" -}}
    [$path]
    From:[$unit]
    To:[$psap];tag=psap[call_number]
    Call-ID: [call_id]
    CSeq:[$cseq]
    {{template "contact"}}
{{- end}}

{{define "request" -}}
    {{.}} [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    [routes]
    Max-Forwards: 70
    From:[$psap];tag=psap[call_number]
    To:[$unit]
    Call-ID: [call_id]
    CSeq: [cseq] {{.}}
{{- end}}

{{define "contact"}}Contact: <sip:psap@[local_ip]:[local_port];transport=[transport]>{{end}}

{{define "sdp" -}}
    v=0
    o=- 1 1 IN IP[media_ip_type] [media_ip]
    s=-
    c=IN IP[media_ip_type] [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8
    b=RS:0
    b=RR:0
    a=rtpmap:8 PCMA/8000
{{- end}}

{{define "ack headers" -}}
    Recv-Info: EmergencyCallData.eCall.MSD
    {{template "control headers"}}
{{- end}}

{{define "control headers" -}}
    Call-Info: <cid:control@psap.invalid>;purpose=EmergencyCallData.Control
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]
{{- end}}

{{define "control" -}}
    --part
    Content-Type: application/EmergencyCallData.Control+xml
    Content-ID: <control@psap.invalid>
    Content-Disposition: by-reference

    <?xml version="1.0" encoding="UTF-8"?>
    <EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">
    {{.}}
    </EmergencyCallData.Control>
    --part--
{{- end}}
