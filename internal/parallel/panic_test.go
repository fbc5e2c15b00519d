package parallel

import (
	"errors"
	"strings"
	"testing"
)

func TestPanicInAnyStageIsAnError(t *testing.T) {
	for _, faulty := range []string{"for", "produce", "process", "consume"} {
		stage := func(name string) error { //nolint:unparam // it stands for callbacks that return one
			if name == faulty {
				panic(name)
			}
			return nil
		}
		err := For(t.Context(), 3, 9, func(int, int) error { return stage("for") })
		if err == nil {
			err = Pipeline[int]{
				Workers: 3,
				Produce: func(*int) (bool, error) { return true, stage("produce") },
				Process: func(*int) error { return stage("process") },
				Consume: func(*int) error { return stage("consume") },
			}.Run(t.Context())
		}
		if caught, ok := errors.AsType[*PanicError](err); !ok || caught.Value != faulty || !strings.Contains(string(caught.Stack), "panic_test.go") {
			t.Errorf("%s: got %v", faulty, err)
		}
	}
}
