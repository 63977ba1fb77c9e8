package runner

import (
	"strings"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/timeline"
)

func psapSubjects() subjectsByKind {
	return subjectsByKind{
		timeline.Inband: {
			summary: "the in-band exchange, as the PSAP's modem sees it", arrows: true,
			texts: []string{"SEND", "START", "NACK", "ACK", "HLACK", "data", "slip", "undecodable"}, then: []string{},
			fields: []string{"mode", "value"},
			values: map[string]values{"mode": among(inband.Fast.String(), inband.Robust.String()), "value": aNumber},
		},
		timeline.MSD: {
			summary: "an MSD, as the PSAP decoded it. `distance` is metres from the vehicle, `age` seconds since the timestamp",
			texts:   []string{},
			fields: []string{"via", "version", "id", "automatic", "test", "trusted", "type", "vin", "propulsion", "timestamp", "age",
				"lat", "lon", "distance", "heading", "n1", "n2", "occupants", "oid", "impact", "delta-v-x", "delta-v-y", "rollover"},
			values: msdValues(),
		},
		timeline.Speech: {
			summary: "who hears whom in a call, found from a tone that each side hums",
			texts:   []string{speechTwoWay, speechUplink, speechDownlink, speechMuted, speechEcho, speechEarly}, then: []string{},
		},
	}
}

func msdValues() map[string]values {
	var types, impacts []string
	for t := msd.M1; t <= msd.OtherVehicle; t++ {
		types = append(types, t.String())
	}
	for impact := msd.ImpactUnknown; impact <= msd.ImpactOther; impact++ {
		impacts = append(impacts, impact.String())
	}
	all := map[string]values{
		"via":       among(imscore.ViaInvite, imscore.ViaInfo, imscore.ViaInband),
		"automatic": trueOrFalse, "test": trueOrFalse, "trusted": trueOrFalse, "rollover": trueOrFalse,
		"type": among(types...), "impact": among(impacts...), "propulsion": listOf(strings.Split((^msd.Propulsion(0)).String(), ", ")...),
	}
	for field := range strings.FieldsSeq("version id age lat lon distance heading occupants delta-v-x delta-v-y") {
		all[field] = aNumber
	}
	return all
}
