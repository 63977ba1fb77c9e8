package modem

import (
	"context"
	"errors"

	"github.com/ecall/ecall/modem/internal/qmi"
)

// profileNames mark the profiles that the unit has made.
var profileNames = [2]string{EmergencyBearer: "ecall-sos", IMSBearer: "ecall-ims"}

// qmiProfiles finds the stored profile of each bearer.
type qmiProfiles struct {
	client qmi.Client
	config *Config
	chosen [2]*qmi.Profile // each is used by one goroutine at a time
}

// fitness is 0 for a profile of another purpose, and higher for a better one.
func (p *qmiProfiles) fitness(b Bearer, profile qmi.Profile) int {
	named := hasAPN(profile.APN, p.config.apn(b))
	switch {
	case profile.Disabled:
	case b == EmergencyBearer && profile.Emergency == qmi.Yes, b == IMSBearer && named && profile.Emergency != qmi.Yes:
		return 2
	case b == EmergencyBearer && named && (profile.Emergency == qmi.Unknown || profile.Name == profileNames[b]):
		return 1 // the firmware lacks the flag, or does not keep it
	}
	return 0
}

// find returns nil if no stored profile fits. It writes nothing.
func (p *qmiProfiles) find(ctx context.Context, b Bearer) (best *qmi.Profile, err error) {
	indices, err := p.client.Profiles(ctx)
	if err != nil {
		return nil, err
	}
	var unread error
	for _, index := range indices {
		profile, err := p.client.Profile(ctx, index)
		if _, refused := errors.AsType[qmi.Error](err); err != nil && !refused {
			return nil, err
		}
		if unread = errors.Join(unread, err); err == nil && p.fitness(b, profile) > 0 && (best == nil || p.fitness(b, profile) > p.fitness(b, *best)) {
			best = &profile
		}
	}
	if best == nil {
		return nil, unread // that one may be it, and a twin must not be made at each start
	}
	return best, nil
}

// choose uses the module's own profile if it has one, and otherwise makes one. The only
// change to a stored profile is to have it ask for the P-CSCFs.
func (p *qmiProfiles) choose(ctx context.Context, b Bearer) (index uint8, err error) {
	if known := p.chosen[b]; known != nil {
		// Another SIM can bring other profiles.
		switch now, err := p.client.Profile(ctx, known.Index); {
		case err == nil && now == *known:
			return known.Index, nil
		case errors.Is(err, qmi.ErrTimeout), errors.Is(err, qmi.ErrRestarted):
			return 0, err
		}
	}
	found, err := p.find(ctx, b)
	switch {
	case err != nil:
		return 0, err
	case found == nil:
		if index, err = p.client.CreateProfile(ctx, profileNames[b], p.config.apn(b), b == EmergencyBearer); err != nil {
			return 0, err
		}
	case !found.AsksForPCSCF:
		_ = p.client.AskForPCSCF(ctx, found.Index) // the config may name the P-CSCFs
		fallthrough
	default:
		index = found.Index
	}
	if stored, err := p.client.Profile(ctx, index); err == nil {
		p.chosen[b] = &stored
	}
	return index, nil
}
