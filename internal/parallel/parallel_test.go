package parallel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"testing"
)

func TestRangesCoverEveryElementOnce(t *testing.T) {
	for _, count := range []int{0, 1, 63, 64, 1000} {
		visits := make([]int, count)
		err := Ranges(t.Context(), 4, count, 64, func(_, from, to int) error {
			for i := from; i < to; i++ {
				visits[i]++
			}
			return nil
		})
		if err != nil || !slices.Equal(visits, slices.Repeat([]int{1}, count)) {
			t.Errorf("%d elements: %v, visits %v", count, err, visits)
		}
	}
}

func TestPipelineConsumesInOrderUpToTheEarliestFailure(t *testing.T) {
	for _, firstBad := range []int{0, 1, 77, 500} {
		produced, consumed := 0, 0
		err := Pipeline[int]{
			Workers: 5,
			Produce: func(item *int) (bool, error) {
				*item, produced = produced, produced+1
				return *item < 500, nil
			},
			Process: func(item *int) error {
				for range *item * 7 % 5 {
					runtime.Gosched()
				}
				if *item >= firstBad {
					return fmt.Errorf("item %d", *item)
				}
				return nil
			},
			Consume: func(item *int) error {
				if consumed++; *item != consumed-1 {
					return errors.New("out of order")
				}
				return nil
			},
		}.Run(t.Context())
		if want := fmt.Sprint("item ", firstBad); consumed != firstBad || (err == nil) != (firstBad == 500) || err != nil && err.Error() != want {
			t.Errorf("first bad item %d: %d consumed, error %v", firstBad, consumed, err)
		}
	}
}

func TestAnEndlessPipelineStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := Pipeline[int]{
		Workers: 3,
		Produce: func(*int) (bool, error) { return true, nil },
		Process: func(*int) error { return nil },
		Consume: func(*int) error {
			cancel()
			return nil
		},
	}.Run(ctx)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
