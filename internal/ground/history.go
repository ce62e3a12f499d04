package ground

import (
	"encoding/json"
	"time"
)

// history is the trace, for a checkpoint.
func (s *solve) history() ([]byte, error) {
	if !s.options.Resumable {
		return nil, nil
	}
	return json.Marshal(s.trace)
}

// adoptHistory makes the next minimisation go on from the restored checkpoint's last iterate.
func (s *solve) adoptHistory() error {
	c := s.calc
	if !s.options.Resumable || c.storedHistory == nil {
		return nil
	}
	if err := json.Unmarshal(c.storedHistory, &s.trace); err != nil || len(s.trace) == 0 {
		return err
	}
	c.storedHistory = nil
	s.last = s.trace[len(s.trace)-1]
	s.resume = new(s.last.Record)
	s.began = c.clock.last.Add(-time.Duration(s.last.Seconds * float64(time.Second)))
	c.clock.phases.Minimise += s.last.Seconds
	return nil
}
