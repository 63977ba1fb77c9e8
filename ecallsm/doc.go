// Package ecallsm makes every decision of an eCall: which domain to call on,
// when to try again, how the MSD travels, who may end the call and which
// incoming calls to answer.
//
// It is pure. An [Event] and the elapsed time go into [Machine.Step] and a list
// of [Action] comes out; there is no goroutine, clock, I/O or randomness. The
// caller's loop is:
//
//  1. Wait for a device or a user, or until [Machine.Deadline].
//  2. Pass what happened, or [Tick], to Step.
//  3. Start each action in order, without waiting for it to finish.
//
// Each attempt and each incoming call has an [ID], which its actions carry and
// its events must repeat. Report everything, however late: the machine knows
// what is stale.
//
// An eCall over IMS that goes well reads:
//
//	Trigger             → BeginIncident, OpenBearer, SaveRecord
//	BearerResult        → Register
//	RegistrationResult  → BuildMSD, Invite
//	Answered            → (connected, MSD acknowledged)
//	CallEnded           → (ended; call-backs are answered for T9)
//	Tick, T9 later      → EraseIncident
//
// The state diagram and the rules are in docs/states.md.
package ecallsm
