package body

import (
	"fmt"
	"time"
)

const (
	pidfDocument = xmlHeader +
		`<presence xmlns="urn:ietf:params:xml:ns:pidf"` +
		` xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"` +
		` xmlns:gml="http://www.opengis.net/gml" entity="pres:ivs@ivs.invalid">` +
		`<tuple id="fix"><status><gp:geopriv>` +
		`<gp:location-info>%s</gp:location-info><gp:usage-rules/><gp:method>GPS</gp:method>` +
		`</gp:geopriv></status>%s</tuple></presence>`
	pidfPoint = `<gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>%.6f %.6f</gml:pos></gml:Point>`
	// A shape without a confidence element stands for 95 % (RFC 5491 5).
	pidfCircle = `<gs:Circle xmlns:gs="http://www.opengis.net/pidflo/1.0" srsName="urn:ogc:def:crs:EPSG::4326">` +
		`<gml:pos>%.6f %.6f</gml:pos><gs:radius uom="urn:ogc:def:uom:EPSG::9001">%.1f</gs:radius></gs:Circle>`
)

// PIDF returns a location object (RFC 4119, RFC 5491): a circle, or a point if
// the radius is 0. A zero time is left out.
func PIDF(latitude, longitude, radius float64, fix time.Time) []byte {
	shape := fmt.Sprintf(pidfPoint, latitude, longitude)
	if radius > 0 {
		shape = fmt.Sprintf(pidfCircle, latitude, longitude, radius)
	}
	var timestamp string
	if !fix.IsZero() {
		timestamp = "<timestamp>" + fix.UTC().Format(time.RFC3339) + "</timestamp>"
	}
	return fmt.Appendf(nil, pidfDocument, shape, timestamp)
}
