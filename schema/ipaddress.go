package schema

import (
	"fmt"
	"net/netip"
	"reflect"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

var ipAddressType = cel.OpaqueType("ipaddress")

// An ipAddress is the CEL value of an ipaddress. It has one spelling for each
// host (no zone, IPv4 never mapped into IPv6), so that writing an address
// another way does not get it past a list of blocked networks.
type ipAddress struct{ addr netip.Addr }

func parseIPAddress(text string) (ref.Val, bool) {
	addr, err := netip.ParseAddr(text)
	return ipAddress{addr.WithZone("").Unmap()}, err == nil
}

// ipAddressFunctions declares ipaddress(string) and address.in_cidr(string).
// CEL checks the arguments' types before it calls a binding.
func ipAddressFunctions() []cel.EnvOption {
	return []cel.EnvOption{
		cel.Function("ipaddress", cel.Overload("string_to_ipaddress",
			[]*cel.Type{cel.StringType}, ipAddressType, cel.UnaryBinding(toIPAddress))),
		cel.Function("in_cidr", cel.MemberOverload("ipaddress_in_cidr",
			[]*cel.Type{ipAddressType, cel.StringType}, cel.BoolType, cel.BinaryBinding(inCIDR))),
	}
}

func toIPAddress(text ref.Val) ref.Val {
	if address, ok := parseIPAddress(string(text.(types.String))); ok {
		return address
	}
	return types.NewErr("%.60q is not an IP address", text)
}

func inCIDR(address, cidr ref.Val) ref.Val {
	network, err := netip.ParsePrefix(string(cidr.(types.String)))
	if err != nil {
		return types.NewErr(`%.60q is not a network such as "192.0.2.0/24"`, cidr)
	}
	const mappedBits = 96
	if network.Addr().Is4In6() && network.Bits() >= mappedBits {
		network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-mappedBits)
	}
	return types.Bool(network.Contains(address.(ipAddress).addr))
}

func (a ipAddress) Type() ref.Type { return ipAddressType }
func (a ipAddress) Value() any     { return a.addr }

func (a ipAddress) Equal(other ref.Val) ref.Val {
	b, ok := other.(ipAddress)
	return types.Bool(ok && a == b)
}

func (a ipAddress) ConvertToType(t ref.Type) ref.Val {
	switch t {
	case types.StringType:
		return types.String(a.addr.String())
	case types.TypeType:
		return ipAddressType
	}
	return types.NewErr("an ipaddress cannot become %s", t.TypeName())
}

func (a ipAddress) ConvertToNative(t reflect.Type) (any, error) {
	return nil, fmt.Errorf("an ipaddress cannot become %v", t)
}
