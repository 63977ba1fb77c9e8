package qmi

import (
	"context"
	"fmt"
	"strings"
)

const dmsIdentities = 0x25

// IMEI asks a DMS client for the module's.
func (c Client) IMEI(ctx context.Context) (string, error) {
	const digits = 15
	m, err := c.request(ctx, dmsIdentities)
	if err != nil {
		return "", err
	}
	imei := string(m.read(0x11).bytes(digits))
	if strings.Trim(imei, "0123456789") != "" {
		return "", fmt.Errorf("%w: no IMEI of %d digits", ErrMalformed, digits)
	}
	return imei, nil
}
