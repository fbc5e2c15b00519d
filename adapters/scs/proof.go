package scs

import (
	"context"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

const (
	// maxSuspectBytes bounds the replies that wait for proof. Beyond it their patches are divided at once.
	maxSuspectBytes = 128 << 20
	// A cone with richReply rows is sure to have more just outside. Around a poorer one the search for more goes
	// on, in steps, as far as a service can be asked without burdening it.
	richReply       = 50
	maxWitnessReach = 10 * sky.Degree
)

// proof decides which replies are complete. It assumes only that a service's row limit, told or not, is the same
// for every cone of one query. Then a reply is complete if any other reply was larger.
//
// The largest replies are suspects. One wider cone, the witness, usually clears them all by holding more rows.
// If it does not, their patches are divided until the parts hold fewer.
type proof struct {
	suspects     []answer // all of one size
	suspectBytes int64
	// limit is a size at which a reply is known to have lacked rows, and witnessed one that a witness did not exceed.
	limit, witnessed int
}

func (t *service) largest() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.largestReply
}

// flagsCutsAt reports whether the service has been seen to flag a reply that it cut to that many rows.
func (t *service) flagsCutsAt(size int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.flaggedAt == size
}

// judge delivers a reply, divides its patch or holds it as a suspect.
func (s *scan) judge(ctx context.Context, a answer) error {
	largest := s.largest()
	if err := s.clearSuspects(largest); err != nil {
		return err
	}
	if a.patch.parentSize > 0 {
		if a.gained = s.countIn(&a.patch, a.reply) - a.patch.seen; a.gained > 0 {
			s.limit = max(s.limit, a.patch.parentSize)
		}
	}
	switch {
	case a.cut && a.size() == 0:
		return s.incomplete(a, "it is flagged as cut short before its first row")
	case a.cut:
		s.limit = max(s.limit, a.size())
		return s.split(ctx, a)
	case a.size() == 0 || a.size() < largest:
		return s.deliver(a)
	case a.size() == s.limit && a.patch.isDivisible() || s.suspectBytes > maxSuspectBytes:
		return s.split(ctx, a)
	}
	s.suspects, s.suspectBytes = append(s.suspects, a), s.suspectBytes+a.rows.Bytes()
	return nil
}

// clearSuspects delivers the suspects if a reply has been larger.
func (s *scan) clearSuspects(largest int) error {
	if len(s.suspects) == 0 || s.suspects[0].size() >= largest {
		return nil
	}
	for _, a := range s.takeSuspects() {
		if err := s.deliver(a); err != nil {
			return err
		}
	}
	return nil
}

func (p *proof) takeSuspects() []answer {
	suspects := p.suspects
	p.suspects, p.suspectBytes = nil, 0
	return suspects
}

// settleSuspects deals with the suspects that are left after a round.
func (s *scan) settleSuspects(ctx context.Context) error {
	if len(s.suspects) == 0 {
		return nil
	}
	if size := s.suspects[0].size(); size > max(s.limit, s.witnessed) && size == s.largest() {
		s.witnessed = size
		if err := s.callWitness(ctx, s.suspects[0]); err != nil {
			return err
		}
	}
	if err := s.clearSuspects(s.largest()); err != nil {
		return err
	}
	for _, a := range s.takeSuspects() {
		if err := s.split(ctx, a); err != nil {
			return err
		}
	}
	return nil
}

// callWitness asks for wider cones around a suspect until one holds more rows or shows that none can.
func (s *scan) callWitness(ctx context.Context, a answer) error {
	cone := a.patch.cone()
	radius := max(2*cone.Radius, firstSampleRadius)
	if a.size() >= richReply {
		radius = 1.2 * cone.Radius
	}
	for radius = min(radius, s.layout.maxRadius); radius > cone.Radius; radius = min(sampleGrowth*radius, maxWitnessReach, s.layout.maxRadius) {
		cone.Radius = radius
		// Some rows to spare clear the suspects of later rounds too.
		witness, err := s.fetch(ctx, cone, a.size()+rowsPerRequest)
		switch {
		case isRejection(err):
			return nil // division needs no wider cone
		case err != nil || witness.size() > a.size():
			return err
		case witness.cut || slices.ContainsFunc(witness.positions, isBeyond(a.patch.cone())):
			s.limit = max(s.limit, witness.size())
			return nil
		case a.size() >= richReply:
			return nil
		}
	}
	return nil
}

func isBeyond(cone sky.Circle) func(sky.Position) bool {
	return func(p sky.Position) bool { return p.IsValid() && !cone.Contains(p) }
}

// split leaves the parts of a patch for the next round.
func (s *scan) split(ctx context.Context, a answer) error {
	// Under a limit of one, no part could hold fewer rows and still hold this one.
	if !a.patch.isDivisible() || !a.cut && a.size() == 1 && s.limit == 1 {
		return s.judgeUndivided(a)
	}
	denser := s.layout
	denser.density = max(denser.density, float64(a.size())/a.patch.cone().SquareDegrees())
	parts, err := s.enqueue(ctx, denser, a.patch.quarters()...)
	for i := range parts {
		parts[i].seen, parts[i].parentSize = s.countIn(&parts[i], a.reply), a.size()
	}
	return err
}

// judgeUndivided has the last word on a reply that division cannot prove complete.
func (s *scan) judgeUndivided(a answer) error {
	switch {
	case !a.cut && s.flagsCutsAt(a.size()):
		return s.deliver(a)
	case a.cut || a.size() == s.limit:
		return s.incomplete(a, fmt.Sprintf("it stops at the service's limit of %d rows, and smaller cones cannot help", a.size()))
	case a.size() > 1:
		return s.incomplete(a, fmt.Sprintf("no reply has held more than its %d rows, which may be the service's limit, "+
			"and smaller cones cannot help", a.size()))
	}
	return s.deliver(a) // a lone row, where nothing has hinted at a limit of one
}

func (s *scan) incomplete(a answer, reason string) error {
	return fmt.Errorf("%s: %s: the reply cannot be taken as complete: %s", coneName(a.patch.cone()), s.client.BaseURL(), reason)
}
