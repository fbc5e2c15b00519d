package sqldb

import (
	"bytes"
	"database/sql/driver"
	"strconv"

	"github.com/skyquery-go/skyquery/table"
)

// mysqlDecoder appends a cell as the driver gave it, which is not null.
type mysqlDecoder func(dst *table.Column, cell driver.Value) error

// mysqlField returns what a column of a result is read as. Any type that it does not know is read as text.
func mysqlField(result mysqlResult, i int) (table.Field, mysqlDecoder) {
	switch result.ColumnTypeDatabaseTypeName(i) {
	case "UNSIGNED TINYINT":
		return table.Field{Type: table.Uint8}, decodeInteger[uint8]
	case "TINYINT", "SMALLINT", "YEAR":
		return table.Field{Type: table.Int16}, decodeInteger[int16]
	case "UNSIGNED SMALLINT", "MEDIUMINT", "UNSIGNED MEDIUMINT", "INT":
		return table.Field{Type: table.Int32}, decodeInteger[int32]
	case "UNSIGNED INT", "BIGINT":
		return table.Field{Type: table.Int64}, decodeInteger[int64]
	case "UNSIGNED BIGINT":
		return table.Field{Type: table.Uint64}, decodeUnsigned
	case "BIT":
		return table.Field{Type: table.Uint64}, fromBytes(decodeBits)
	case "FLOAT":
		return table.Field{Type: table.Float32}, decodeFloat[float32]
	case "DOUBLE":
		return table.Field{Type: table.Float64}, decodeFloat[float64]
	case "DECIMAL":
		precision, scale, _ := result.ColumnTypePrecisionScale(i)
		return table.Field{Type: decimalType(precision, scale)}, fromBytes(decodeNumeric)
	case "DATE", "DATETIME":
		return timestampField, fromBytes(decodeMySQLTime(""))
	case "TIMESTAMP":
		return timestampField, fromBytes(decodeMySQLTime("Z"))
	case "BINARY", "VARBINARY", "TINYBLOB", "BLOB", "MEDIUMBLOB", "LONGBLOB", "GEOMETRY", "VECTOR":
		return table.Field{Type: table.Uint8, Shape: []int{table.Variable}}, fromBytes(decodeBytes)
	}
	return textField, fromBytes(appendText)
}

func decodeInteger[T uint8 | int16 | int32 | int64](dst *table.Column, cell driver.Value) error {
	value, ok := cell.(int64)
	if !ok {
		return errMalformed
	}
	table.Append(dst, T(value))
	return nil
}

// decodeUnsigned takes the digits that the driver gives for a value beyond int64.
func decodeUnsigned(dst *table.Column, cell driver.Value) error {
	if small, ok := cell.(int64); ok {
		table.Append(dst, uint64(small))
		return nil
	}
	digits, _ := cell.([]byte)
	value, err := strconv.ParseUint(string(digits), 10, 64)
	if err != nil {
		return errMalformed
	}
	table.Append(dst, value)
	return nil
}

func decodeFloat[T float32 | float64](dst *table.Column, cell driver.Value) error {
	value, ok := cell.(T)
	if !ok {
		return errMalformed
	}
	table.Append(dst, value)
	return nil
}

func fromBytes(decode func(*table.Column, []byte) error) mysqlDecoder {
	return func(dst *table.Column, cell driver.Value) error {
		data, ok := cell.([]byte)
		if !ok {
			return errMalformed
		}
		return decode(dst, data)
	}
}

func decodeBits(dst *table.Column, cell []byte) error {
	var value uint64
	for _, b := range cell {
		value = value<<8 | uint64(b)
	}
	table.Append(dst, value)
	return nil
}

// zeroDate is what MySQL stores for want of a date.
const zeroDate = "0000-00-00"

// decodeMySQLTime turns "2016-01-02 03:04:05" into "2016-01-02T03:04:05" and the zone.
func decodeMySQLTime(zone string) func(*table.Column, []byte) error {
	return func(dst *table.Column, cell []byte) error {
		if bytes.HasPrefix(cell, []byte(zeroDate)) {
			dst.AppendNull()
		} else {
			dst.AppendCell(append(bytes.Replace(cell, []byte(" "), []byte("T"), 1), zone...))
		}
		return nil
	}
}
