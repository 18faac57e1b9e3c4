package main

import (
	"meshtune/cmd/internal/cli"
	"meshtune/mesh"
)

// channelList is a flag such as 36-48,149.
type channelList []mesh.Channel

func (l *channelList) UnmarshalText(text []byte) (err error) {
	*l, err = cli.ParseChannels(string(text))
	return err
}

// spectrumFlags say which channels may be used.
type spectrumFlags struct {
	Country  string      `group:"The channels" placeholder:"CC" help:"The country whose rules the radios obey, such as DE or US."`
	Outdoor  *bool       `group:"The channels" help:"The routers stand out of doors, where some channels are forbidden; --outdoor=false says that none does."`
	Channels channelList `group:"The channels" placeholder:"LIST" help:"Channels to use, such as 36-48,149/80. By default those of --country, or else 36-48,149-165."`
}

func (f *spectrumFlags) spectrum() cli.Spectrum {
	return cli.Spectrum{Country: f.Country, Outdoor: f.Outdoor, Channels: f.Channels}
}
