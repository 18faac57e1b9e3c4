package hardware

import (
	"context"

	"meshtune/radio"
	"meshtune/radio/nl80211"
)

// Open returns the driver and the port for this router's radios. The caller closes both.
func Open(ctx context.Context, config Config) (radio.Driver, radio.Port, error) {
	c, err := config.ForDriver()
	if err != nil {
		return nil, nil, err
	}
	driver, err := nl80211.Open(ctx, c)
	if err != nil {
		return nil, nil, err
	}
	port, err := nl80211.OpenPort()
	if err != nil {
		_ = driver.Close()
		return nil, nil, err
	}
	return driver, port, nil
}
