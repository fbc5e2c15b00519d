// Package findings remembers which rows an Estimate found, so that the Scan that follows need not look for them again.
package findings

import (
	"reflect"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

// MaxRows is the most row numbers that are worth their memory.
const MaxRows = 2 << 20

// Memo holds what was found for the latest request. It is safe for concurrent use, and its zero value is empty.
type Memo[T any] struct{ latest atomic.Pointer[entry[T]] }

type entry[T any] struct {
	request adapters.Request
	found   *T
}

// Put replaces what the memo holds. Nobody may change found afterwards.
func (m *Memo[T]) Put(request adapters.Request, found *T) {
	if request.Coordinates != nil {
		request.Coordinates = new(*request.Coordinates)
	}
	m.latest.Store(&entry[T]{request, found})
}

// Get returns what was found for a request of the same rows, or nil.
func (m *Memo[T]) Get(request adapters.Request) *T {
	latest := m.latest.Load()
	if latest == nil || latest.request.Where != request.Where || !sameRegion(latest.request.Region, request.Region) ||
		!reflect.DeepEqual(latest.request.Coordinates, request.Coordinates) {
		return nil
	}
	return latest.found
}

// sameRegion may miss that two are equal. It never looks behind a pointer, where a region may be building an index.
func sameRegion(a, b sky.Region) bool {
	if sky.IsAllSky(a) || sky.IsAllSky(b) {
		return sky.IsAllSky(a) && sky.IsAllSky(b)
	}
	return reflect.TypeOf(a) == reflect.TypeOf(b) && identical(reflect.ValueOf(a), reflect.ValueOf(b))
}

func identical(a, b reflect.Value) bool {
	switch a.Kind() {
	case reflect.Slice:
		return a.Len() == b.Len() && a.Pointer() == b.Pointer()
	case reflect.Interface:
		return a.IsNil() == b.IsNil() && (a.IsNil() || a.Elem().Type() == b.Elem().Type() && identical(a.Elem(), b.Elem()))
	case reflect.Struct:
		for i := range a.NumField() {
			if !identical(a.Field(i), b.Field(i)) {
				return false
			}
		}
		return true
	}
	return a.Comparable() && b.Comparable() && a.Equal(b)
}
