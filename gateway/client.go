package gateway

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// proxies are the networks whose word on a client's address is believed.
type proxies []netip.Prefix

func parseProxies(texts []string) (parsed proxies, err error) {
	for _, text := range texts {
		network, err := netip.ParsePrefix(text)
		if address, notOne := netip.ParseAddr(text); notOne == nil {
			network, err = address.Unmap().Prefix(address.Unmap().BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("the trusted proxy %q is neither an IP address nor a network such as 10.0.0.0/8", text)
		}
		parsed = append(parsed, network)
	}
	return parsed, nil
}

func (p proxies) trust(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(address) })
}

// addressOf returns where a request comes from. Each proxy appends its peer to X-Forwarded-For, so the list is read
// from the end, up to the first address that is not a trusted proxy's: whatever precedes that may be forged.
func (p proxies) addressOf(r *http.Request) netip.Addr {
	address := parseAddress(r.RemoteAddr)
	if !p.trust(address) {
		return address
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		earlier := parseAddress(strings.TrimSpace(hop))
		if address = cmp.Or(earlier, address); !p.trust(earlier) {
			break
		}
	}
	return address
}

// parseAddress takes an address with or without a port. Anything else gives the zero one.
func parseAddress(text string) netip.Addr {
	withPort, err := netip.ParseAddrPort(text)
	address := withPort.Addr()
	if err != nil {
		address, _ = netip.ParseAddr(text)
	}
	return address.Unmap().WithZone("")
}

// clientOf names whoever the limits of one client apply to: the user, or else the address.
func (g *Gateway) clientOf(r *http.Request) string {
	if user := userOf(r.Context()); user != "" {
		return "user " + user
	}
	address := g.proxies.addressOf(r)
	if address.Is6() {
		const subnetBits = 64 // a machine may use any address of its subnet
		address = netip.PrefixFrom(address, subnetBits).Masked().Addr()
	}
	return "address " + address.String()
}
