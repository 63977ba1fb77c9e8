package qmi

import "context"

const nasRegister, nasSystemInfo, nasSystemInfoNews = 0x03, 0x4D, 0x4E

// SystemInfo is what the LTE cell and its network say they offer.
type SystemInfo struct {
	IMSVoice  Flag
	Emergency Flag // emergency bearers are supported, and access for them is not barred
}

// FollowSystemInfo has a NAS client told of each change.
func (c Client) FollowSystemInfo(ctx context.Context) error {
	return c.command(ctx, nasRegister, u8(0x18, 1))
}

// SystemInfo reads it.
func (c Client) SystemInfo(ctx context.Context) (SystemInfo, error) {
	m, err := c.request(ctx, nasSystemInfo)
	return parseSystemInfo(m, 0), err
}

// SystemInfoNews reads an indication that may be such a change.
func (c Client) SystemInfoNews(m Message) (SystemInfo, bool) {
	return parseSystemInfo(m, 1), c.isFor(m, nasSystemInfoNews)
}

// parseSystemInfo allows for the indication, where each of these TLVs is one higher. The
// two on emergencies are in the Gobi API, and not in libqmi.
func parseSystemInfo(m Message, shift uint8) SystemInfo {
	const imsVoice, emergencyBearers, emergencyBarred = 0x29, 0x39, 0x3E
	info := SystemInfo{m.read(imsVoice + shift).flag(1), m.read(emergencyBearers + shift).flag(4)}
	if m.read(emergencyBarred+shift).flag(4) == Yes {
		info.Emergency = No
	}
	return info
}
