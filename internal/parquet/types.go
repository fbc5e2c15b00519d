package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/table"
)

var (
	physicalSizes = [...]int{
		format.Boolean: 1, format.Int32: 4, format.Int64: 8, format.Int96: 12, format.Float: 4, format.Double: 8,
		format.FixedLenByteArray: 0,
	}
	plainTypes = [...]table.Type{
		format.Boolean: table.Bool, format.Int32: table.Int32, format.Int64: table.Int64, format.Int96: table.Text,
		format.Float: table.Float32, format.Double: table.Float64, format.ByteArray: table.Text,
		format.FixedLenByteArray: table.Text,
	}
)

// setElement decides what a value becomes. An annotation that does not suit the stored type is passed over.
func (c *column) setElement(node *format.SchemaElement) error {
	if c.physical < 0 || int(c.physical) >= len(plainTypes) {
		return fmt.Errorf("unknown type %d", c.physical)
	}
	c.element, c.width = plainTypes[c.physical], physicalSizes[c.physical]
	if c.physical == format.FixedLenByteArray {
		if c.width = int(node.TypeLength.V); c.width <= 0 || c.width > maxCellBytes {
			return fmt.Errorf("it declares values of %d bytes, and the limit is %d MiB", c.width, maxCellBytes>>20)
		}
	}
	logical := logicalType(node)
	switch decimal, isDecimal := logical.(*format.DecimalType); {
	case c.physical == format.Int96:
		c.XType, c.convert = "timestamp", appendInt96
	case isDecimal && (c.element.IsInteger() || c.element == table.Text):
		return c.setDecimal(decimal)
	case c.element.IsInteger():
		c.annotateInteger(logical)
	case c.element == table.Text:
		c.annotateBytes(logical, node.ConvertedType.V == deprecated.Interval)
	}
	return nil
}

func (c *column) annotateInteger(logical format.LogicalTypeValue) {
	integer := c.integer
	asTime := func(unit time.Duration, layout string) {
		c.element, c.convert = table.Text, func(dst, stored []byte) []byte {
			count := integer(stored)
			if unit > time.Second {
				return time.Unix(count*int64(unit/time.Second), 0).UTC().AppendFormat(dst, layout)
			}
			perSecond := int64(time.Second / unit)
			return time.Unix(count/perSecond, count%perSecond*int64(unit)).UTC().AppendFormat(dst, layout)
		}
	}
	switch logical := logical.(type) {
	case *format.IntType:
		c.unsigned, c.element = !logical.IsSigned, integerType(logical, c.physical)
	case *format.DateType:
		c.XType = "timestamp"
		asTime(24*time.Hour, time.DateOnly)
	case *format.TimeType:
		if logical.Unit.Value != nil {
			asTime(logical.Unit.Value.Duration(), "15:04:05.999999999")
		}
	case *format.TimestampType:
		if logical.Unit.Value != nil {
			c.XType = "timestamp"
			asTime(logical.Unit.Value.Duration(), timestampLayout)
		}
	}
}

const timestampLayout = "2006-01-02T15:04:05.999999999"

// integerType returns the narrowest type that holds every value.
func integerType(logical *format.IntType, physical format.Type) table.Type {
	switch width := logical.BitWidth; {
	case physical == format.Int64 && !logical.IsSigned:
		return table.Uint64
	case physical == format.Int64 || !logical.IsSigned && width != 8 && width != 16:
		return table.Int64
	case width == 8 && !logical.IsSigned:
		return table.Uint8
	case width == 8 || width == 16 && logical.IsSigned:
		return table.Int16
	}
	return table.Int32
}

// integer returns a stored INT32 or INT64. For Uint64 it is the value's bit pattern.
func (c *column) integer(stored []byte) int64 {
	switch {
	case c.physical == format.Int64:
		return int64(binary.LittleEndian.Uint64(stored))
	case c.unsigned:
		return int64(binary.LittleEndian.Uint32(stored))
	}
	return int64(int32(binary.LittleEndian.Uint32(stored)))
}

func (c *column) annotateBytes(logical format.LogicalTypeValue, interval bool) {
	c.convert = appendText
	switch logical.(type) {
	case *format.Float16Type:
		if c.width == 2 {
			c.element, c.convert = table.Float32, appendFloat16
		}
	case *format.UUIDType:
		if c.width == 16 {
			c.convert = func(dst, b []byte) []byte {
				return fmt.Appendf(dst, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
			}
		}
	case *format.BsonType, *format.GeometryType, *format.GeographyType:
		c.convert = appendHex
	default:
		if interval && c.width == 12 {
			c.convert = appendInterval
		}
	}
}

// appendText takes any bytes for text if they are UTF-8, since many writers do not mark their strings.
func appendText(dst, stored []byte) []byte {
	if utf8.Valid(stored) {
		return append(dst, stored...)
	}
	return appendHex(dst, stored)
}

func appendHex(dst, stored []byte) []byte { return hex.AppendEncode(append(dst, `\x`...), stored) }

func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// appendInt96 reads nanoseconds since midnight, then a Julian day number.
func appendInt96(dst, stored []byte) []byte {
	const unixEpochDay = 2440588
	days := int64(int32(binary.LittleEndian.Uint32(stored[8:]))) - unixEpochDay
	return time.Unix(days*24*3600, int64(binary.LittleEndian.Uint64(stored))).UTC().AppendFormat(dst, timestampLayout)
}

func appendInterval(dst, stored []byte) []byte {
	word := binary.LittleEndian.Uint32
	return fmt.Appendf(dst, "P%dM%dDT%d.%03dS", word(stored), word(stored[4:]), word(stored[8:])/1000, word(stored[8:])%1000)
}

func appendFloat16(dst, stored []byte) []byte {
	bits := binary.LittleEndian.Uint16(stored)
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		value = math.Inf(1)
	case exponent == 31:
		value = math.NaN()
	}
	return binary.NativeEndian.AppendUint32(dst, math.Float32bits(float32(value))|uint32(bits>>15)<<31)
}

// setDecimal keeps whole numbers exact, as text if they are too wide for an integer. Others become the nearest float.
// The conversions panic on damage, as the library's decoders do, and the cursor makes an error of it.
func (c *column) setDecimal(decimal *format.DecimalType) error {
	const mostDigits, int64Digits = 1000, 18
	if decimal.Scale < -mostDigits || decimal.Scale > mostDigits || c.width > mostDigits {
		return fmt.Errorf("it declares a decimal of more digits than the limit of %d", mostDigits)
	}
	integer, storedAsInteger := c.integer, c.element.IsInteger()
	digits := func(dst, stored []byte) []byte {
		if storedAsInteger {
			return strconv.AppendInt(dst, integer(stored), 10)
		}
		if len(stored) > mostDigits {
			panic(fmt.Sprintf("a decimal of %d bytes", len(stored))) // which would take quadratic time
		}
		value := new(big.Int).SetBytes(stored)
		if len(stored) > 0 && stored[0] >= 0x80 {
			value.Sub(value, new(big.Int).Lsh(big.NewInt(1), uint(8*len(stored))))
		}
		return value.Append(dst, 10)
	}
	switch exponent := fmt.Sprint("e", -decimal.Scale); {
	case decimal.Scale != 0:
		c.element, c.convert = table.Float64, func(dst, stored []byte) []byte {
			var room [48]byte
			value, _ := strconv.ParseFloat(string(append(digits(room[:0], stored), exponent...)), 64) // or infinite
			return binary.NativeEndian.AppendUint64(dst, math.Float64bits(value))
		}
	case storedAsInteger:
	case decimal.Precision > int64Digits:
		c.convert = digits
	default:
		c.element, c.convert = table.Int64, func(dst, stored []byte) []byte {
			var room [48]byte
			value, err := strconv.ParseInt(string(digits(room[:0], stored)), 10, 64)
			if err != nil {
				panic("a decimal has more digits than it declares")
			}
			return binary.NativeEndian.AppendUint64(dst, uint64(value))
		}
	}
	return nil
}
