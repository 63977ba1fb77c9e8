<?xml version="1.0" encoding="UTF-8"?>
<DiameterPeer FQDN="scscf.{{.Realm}}" Realm="{{.Realm}}" Vendor_Id="10415" Product_Name="S-CSCF"
    AcceptUnknownPeers="0" DropUnknownOnDisconnect="1" Tc="30" Workers="1" QueueLength="8"
    TransactionTimeout="20" SessionsHashSize="8" DefaultAuthSessionTimeout="3600" MaxAuthSessionTimeout="3600">
  <Peer FQDN="{{.HSS.Addr}}" Realm="{{.Realm}}" port="{{.HSS.Port}}"/>
  <Auth id="16777216" vendor="10415"/>
  <SupportedVendor vendor="10415"/>
  <DefaultRoute FQDN="{{.HSS.Addr}}" metric="10"/>
</DiameterPeer>
