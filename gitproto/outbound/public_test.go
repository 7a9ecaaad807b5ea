package outbound

import (
	"net/netip"
	"strings"
	"testing"
)

func TestPublic(t *testing.T) {
	// Each range by its ends, and the addresses just outside them.
	cases := map[bool]string{
		false: `0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.1 127.255.255.255
			168.63.129.16 169.254.0.0 169.254.255.255 172.16.0.0 172.31.255.255 192.0.0.0 192.0.0.255 192.0.2.1
			192.88.99.1 192.168.0.0 192.168.255.255 198.18.0.0 198.19.255.255 198.51.100.1 203.0.113.1
			224.0.0.0 239.255.255.255 240.0.0.0 255.255.255.255
			:: ::1 ::10.0.0.1 ::11.0.0.1 ::ffff:0:11.0.0.1 64:ff9b:1::b00:1 100::1 5f00::1
			fc00::1 fdff::1 fe80::1 fec0::1 ff02::1 ff0e::1
			2001::1 2001:0:b00:1::f5ff:fffe 2001:2::1 2001:1ff::1 2001:db8::1 2002:a00:1::1 2002:b00:1::1 3ffe::1 3fff:fff::1
			fe80::1%eth0 2600::1%eth0 ::ffff:11.0.0.1%eth0`,
		true: `1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255
			169.255.0.0 172.15.255.255 172.32.0.0 192.0.1.0 192.167.255.255 192.169.0.0 198.17.255.255 198.20.0.0
			223.255.255.255 2001:200::1 2001:db9::1 2003::1 2600::1`,
	}
	for want, list := range cases {
		for text := range strings.FieldsSeq(list) {
			spellings := []string{text}
			if netip.MustParseAddr(text).Is4() {
				spellings = append(spellings, "::ffff:"+text, "64:ff9b::"+text)
			}
			for _, spelling := range spellings {
				if got := Public(netip.MustParseAddr(spelling)); got != want {
					t.Errorf("Public(%s) = %t", spelling, got)
				}
			}
		}
	}
	if Public(netip.Addr{}) {
		t.Error("the zero address is public")
	}
}
