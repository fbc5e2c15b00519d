package sqldb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/skyquery-go/skyquery/table"
)

// postgresDecoder appends a cell as the server sent it, which is not null.
type postgresDecoder func(dst *table.Column, cell []byte) error

// postgresType is how the values of one type travel and what they become.
type postgresType struct {
	field  table.Field
	format int16
	decode postgresDecoder
}

var postgresTypes = map[uint32]postgresType{
	pgtype.BoolOID:        binaryScalar(table.Bool),
	pgtype.Int2OID:        binaryScalar(table.Int16),
	pgtype.Int4OID:        binaryScalar(table.Int32),
	pgtype.Int8OID:        binaryScalar(table.Int64),
	pgtype.Float4OID:      binaryScalar(table.Float32),
	pgtype.Float8OID:      binaryScalar(table.Float64),
	pgtype.BoolArrayOID:   binaryArray(table.Bool, decodeArray),
	pgtype.Int2ArrayOID:   binaryArray(table.Int16, decodeArray),
	pgtype.Int4ArrayOID:   binaryArray(table.Int32, decodeArray),
	pgtype.Int8ArrayOID:   binaryArray(table.Int64, decodeArray),
	pgtype.Float4ArrayOID: binaryArray(table.Float32, decodeArray),
	pgtype.Float8ArrayOID: binaryArray(table.Float64, decodeArray),
	pgtype.ByteaOID:       binaryArray(table.Uint8, decodeBytes),
	pgtype.NumericOID:     {decode: decodeNumeric},
	pgtype.DateOID:        {field: timestampField, decode: decodeTimestamp},
	pgtype.TimestampOID:   {field: timestampField, decode: decodeTimestamp},
	pgtype.TimestamptzOID: {field: timestampField, decode: decodeTimestamp},
	pgtype.BPCharOID:      {field: textField, decode: decodePadded},
	pgtype.UUIDOID:        {field: table.Field{Type: table.Text, MaxBytes: 36}, decode: appendText},
}

func binaryScalar(t table.Type) postgresType {
	return postgresType{table.Field{Type: t}, pgtype.BinaryFormatCode, decodeScalar}
}

func binaryArray(t table.Type, decode postgresDecoder) postgresType {
	return postgresType{table.Field{Type: t, Shape: []int{table.Variable}}, pgtype.BinaryFormatCode, decode}
}

// postgresTypeOf reads any type that it does not know as the text that the server prints for it.
func postgresTypeOf(oid uint32) postgresType {
	if known, ok := postgresTypes[oid]; ok {
		return known
	}
	return postgresType{field: textField, decode: appendText}
}

func postgresField(sent pgconn.FieldDescription, notNull bool) table.Field {
	f := postgresTypeOf(sent.DataTypeOID).field
	// This comes first because NOT NULL lets a numeric hold NaN, which is read as null.
	f.Name, f.NotNull = sent.Name, notNull && f.IsScalar() && f.Type.IsInteger()
	if sent.DataTypeOID == pgtype.NumericOID {
		f.Type = numericType(sent.TypeModifier)
	}
	return f
}

func numericType(modifier int32) table.Type {
	if modifier < 0 {
		return table.Float64
	}
	// Beyond an offset of 4, the precision is in the upper 16 bits and the signed scale in the lowest 11.
	return decimalType(int64((modifier-4)>>16), int64((modifier-4)<<21>>21))
}

// decimalType gives whole numbers a type that holds all their digits, since they are often ids.
func decimalType(precision, scale int64) table.Type {
	const int64Digits = 18
	switch {
	case scale > 0:
		return table.Float64
	case precision-scale <= int64Digits:
		return table.Int64
	}
	return table.Text
}

func decodeNumeric(dst *table.Column, cell []byte) error {
	switch {
	case string(cell) == "NaN":
		dst.AppendNull()
	case dst.Type() == table.Text:
		dst.AppendCell(cell)
	case dst.Type() == table.Int64:
		value, err := strconv.ParseInt(string(cell), 10, 64)
		if err != nil {
			return inexactNumeric(cell, dst.Type())
		}
		table.Append(dst, value)
	default:
		value, err := strconv.ParseFloat(string(cell), 64)
		if err != nil || math.Abs(value) >= exactInFloat64 && !math.IsInf(value, 0) {
			return inexactNumeric(cell, dst.Type())
		}
		table.Append(dst, value)
	}
	return nil
}

func inexactNumeric(cell []byte, t table.Type) error {
	return fmt.Errorf("holds %s, which is too large to be exact as %s: "+
		"cast the column to an integer, text or double precision in a view, or leave it out", shorten(string(cell), shownBytes), t)
}

func decodeScalar(dst *table.Column, cell []byte) error {
	if len(cell) != dst.Type().Size() {
		return errMalformed
	}
	toNativeOrder(table.Extend[uint8](dst, 1), cell)
	return nil
}

// toNativeOrder copies one big-endian number.
func toNativeOrder(dst, src []byte) {
	switch len(src) {
	case 8:
		binary.NativeEndian.PutUint64(dst, binary.BigEndian.Uint64(src))
	case 4:
		binary.NativeEndian.PutUint32(dst, binary.BigEndian.Uint32(src))
	case 2:
		binary.NativeEndian.PutUint16(dst, binary.BigEndian.Uint16(src))
	default:
		copy(dst, src)
	}
}

// nullElements holds, in the server's byte order, what stands for a null in an array. No integer is free to.
var nullElements = map[table.Type][]byte{
	table.Bool:    {table.UnknownBool},
	table.Float32: binary.BigEndian.AppendUint32(nil, math.Float32bits(float32(math.NaN()))),
	table.Float64: binary.BigEndian.AppendUint64(nil, math.Float64bits(math.NaN())),
}

// decodeArray flattens an array, with its last subscript varying fastest.
func decodeArray(dst *table.Column, cell []byte) error {
	const headerBytes, axisBytes, lengthBytes, null = 12, 8, 4, math.MaxUint32
	if len(cell) < headerBytes {
		return errMalformed
	}
	start := headerBytes + axisBytes*int64(binary.BigEndian.Uint32(cell))
	if start > int64(len(cell)) {
		return errMalformed
	}
	size := dst.Type().Size()
	var scratch [256]byte
	elements := scratch[:0]
	for rest := cell[start:]; len(rest) > 0; {
		var element []byte
		switch {
		case len(rest) >= lengthBytes && binary.BigEndian.Uint32(rest) == null:
			if element, rest = nullElements[dst.Type()], rest[lengthBytes:]; element == nil {
				return errors.New("holds an array of integers with a null in it: cast the column to text in a view, or leave it out")
			}
		case len(rest) >= lengthBytes+size:
			element, rest = rest[lengthBytes:lengthBytes+size], rest[lengthBytes+size:]
		default:
			return errMalformed
		}
		elements = append(elements, element...)
		toNativeOrder(elements[len(elements)-size:], element)
	}
	dst.AppendCell(elements)
	return nil
}

func decodeBytes(dst *table.Column, cell []byte) error {
	dst.AppendCell(cell)
	return nil
}

// decodePadded drops the spaces that fill a char(n), which SQL does not count as part of its value.
func decodePadded(dst *table.Column, cell []byte) error {
	return appendText(dst, bytes.TrimRight(cell, " "))
}

// decodeTimestamp turns "2016-01-02 03:04:05+00" into "2016-01-02T03:04:05Z". Infinity and the years BC have no
// such form, and keep the server's.
func decodeTimestamp(dst *table.Column, cell []byte) error {
	date, clock, hasClock := bytes.Cut(cell, []byte(" "))
	if !hasClock || bytes.HasSuffix(cell, []byte("BC")) {
		return appendText(dst, cell)
	}
	var scratch [32]byte
	clock, zoned := bytes.CutSuffix(clock, []byte("+00"))
	text := append(append(append(scratch[:0], date...), 'T'), clock...)
	if zoned {
		text = append(text, 'Z')
	}
	dst.AppendCell(text)
	return nil
}
