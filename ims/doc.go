// Package ims is the SIP user agent of an in-vehicle system: IMS registration
// with AKA and IPsec, emergency calls and eCalls (TS 24.229 5.1.6, RFC 8147),
// ordinary calls and call-backs.
//
// An [Agent] carries out one attempt at a time of whatever it is asked and
// reports how it went. Whether to try again, in which domain, how long to wait
// for an answer and whether to take a call are its caller's decisions.
//
// No method waits for the network. Results arrive, in order, as [Event] values:
//
//	Place ──► Progress, EarlyMedia, ... ──► Answered ──► MediaFlow, MSDRequested, ... ──► Ended
//	               └────────────────────────► Failed
//
//	Incoming ──► Answer ──► Answered ──► MediaFlow, MSDRequested, ... ──► Ended
//	    └──────► Reject, or the caller gives up ────────────────────────► Ended
//
//	Register ──► Registered | RegistrationFailed
//
// Importing the package sets sipgo's process-wide timers to the values for a UE
// (TS 24.229 table 7.7.1).
package ims
