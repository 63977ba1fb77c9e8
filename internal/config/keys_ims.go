package config

import (
	"net/netip"

	"github.com/ecall/ecall/internal/milenage"
)

// IMS is the SIP side.
type IMS struct {
	Enabled bool
	PCSCF   []Server
	Listen  netip.AddrPort
	IMEI    string
	IPsec   bool
	SoftSIM SoftSIM
	Media

	RegisterInLimitedService bool
	OfferMD5                 bool
	UserAgent                string
}

// SoftSIM stands in for a card on the bench. Without an IMSI there is none.
type SoftSIM struct {
	IMSI      string
	MNCLength int
	Keys      milenage.Keys
}

func defaultIMS() IMS {
	return IMS{Enabled: true, IPsec: true, SoftSIM: SoftSIM{MNCLength: 2}, Media: defaultMedia()}
}

func (r *reader) imsKeys() []key {
	i := &r.config.IMS
	return []key{
		{"ims.enabled", `true`, "false makes every call circuit-switched", one(&i.Enabled, boolean), isDefault},
		{"ims.pcscf", `["127.0.0.1:5060"]`, "Tried in turn. In live mode with a modem, found from the bearer if left out", list(&i.PCSCF, server), isShown},
		{"ims.listen", `"127.0.0.1:5062"`, "UDP and TCP. Left out: 5060 if it is free, else any port. On a bearer only the port counts", one(&i.Listen, localAddress), isShown},
		{"ims.imei", `"004401521234563"`, "With a modem, read from it if left out", one(&i.IMEI, digits(14, 16)), isShown},
		{"ims.apn", `"ims"`, "Of the bearer for the normal registration", one(&r.config.Modem.IMSAPN, anyText), isDefault},
		{"ims.register_in_limited_service", `false`, "Try an emergency registration there too. Otherwise such calls are anonymous", one(&i.RegisterInLimitedService, boolean), isDefault},
		{"ims.security", `"ipsec"`, `"none", in bench mode only, is AKA without IPsec`, one(&i.IPsec, named([]string{"ipsec", "none"}, true, false)), isDefault},
		{"ims.offer_md5", `false`, "Also offer hmac-md5-96, last, for a P-CSCF that takes nothing newer", one(&i.OfferMD5, boolean), isDefault},
		{"ims.user_agent", `"PRD-IR92/15 term-Maker/Model-1.0"`, "For User-Agent and Server; nothing that identifies the vehicle. Left out: this software and its version", one(&i.UserAgent, headerText), isOptional},
	}
}

func (r *reader) softSIMKeys() []key {
	s := &r.config.IMS.SoftSIM
	return []key{
		{"ims.soft_sim.imsi", `"001010123456789"`, "With a soft SIM the unit registers; with no SIM of either kind it calls anonymously", one(&s.IMSI, digits(6, 15)), benchOnly},
		{"ims.soft_sim.k", `"465b5ce8b199b49faa5f0a2ee238a6bc"`, "The subscriber's key", one(&s.Keys.K, key128), benchOnly},
		{"ims.soft_sim.opc", `"cd63cb71954a9f4e48a5994e37a02baf"`, "MILENAGE's OPc", one(&s.Keys.OPc, key128), benchOnly},
		{"ims.soft_sim.op", `"cdc202d5123e20f62b6d676ac72cb318"`, "Or the OP that it derives from", one(&r.op, key128), benchOnly},
		{"ims.soft_sim.mnc_length", `2`, "Digits of the network code in the IMSI", one(&s.MNCLength, between(2, 3)), isDefault | benchOnly},
	}
}

func (r *reader) checkSoftSIM() {
	const imsi, k, opc, op = "ims.soft_sim.imsi", "ims.soft_sim.k", "ims.soft_sim.opc", "ims.soft_sim.op"
	if r.has(imsi) || r.has(k) || r.has(opc) || r.has(op) {
		r.require(r.has(imsi) && r.has(k) && r.has(opc) != r.has(op), "ims.soft_sim", "needs imsi, k, and one of opc and op")
	}
}
