package codec

import "bytes"

// AppendEvent appends the wire form of e, built from its fields other than Wire.
func AppendEvent(dst []byte, e Event) []byte {
	switch e.Kind {
	case Data, SubData:
		return AppendData(dst, e.Data)
	case Signal:
		return append(dst, byte(IAC), byte(e.Command))
	case Negotiation:
		return AppendNegotiation(dst, e.Command, e.Option)
	case SubBegin:
		if e.Option == Option(IAC) {
			return append(dst, byte(IAC), byte(SB))
		}
		return append(dst, byte(IAC), byte(SB), byte(e.Option))
	case SubEnd:
		return append(dst, byte(IAC), byte(SE))
	default:
		return dst
	}
}

// AppendData appends data with every byte 255 doubled.
func AppendData(dst, data []byte) []byte {
	for {
		end := bytes.IndexByte(data, byte(IAC)) + 1
		if end == 0 {
			return append(dst, data...)
		}
		dst = append(append(dst, data[:end]...), byte(IAC))
		data = data[end:]
	}
}

// AppendNegotiation appends WILL, WONT, DO or DONT for an option.
func AppendNegotiation(dst []byte, verb Command, option Option) []byte {
	return append(dst, byte(IAC), byte(verb), byte(option))
}

// AppendSub appends a whole subnegotiation.
func AppendSub(dst []byte, option Option, payload []byte) []byte {
	dst = AppendData(append(dst, byte(IAC), byte(SB)), []byte{byte(option)})
	return append(AppendData(dst, payload), byte(IAC), byte(SE))
}
