package journal

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// announce must come between a write and the removal of what it replaced. A
// reader that lags finds a gap where the old message was, and would take the
// subject for absent until it reached the new one. The notice tells it to read on.
func (j *Journal) announce(ctx context.Context) error {
	_, err := j.publish(ctx, superseding(noticeSubject, nil))
	return err
}

// Erase has the broker overwrite a name's messages before sequence number seq.
func (j *Journal) Erase(ctx context.Context, generation string, name Name, seq uint64) error {
	oldest := func() (uint64, error) {
		m, err := insist(ctx, readTime, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
			return j.stream.GetMsg(ctx, 1, jetstream.WithGetMsgSubject(name.subject(generation)))
		})
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return seq, nil
		} else if err != nil {
			return 0, unavailable(ctx, "looking for old records", err)
		}
		return m.Sequence, nil
	}
	var tried uint64
	var failure error
	for {
		old, err := oldest()
		switch {
		case err != nil || old >= seq:
			return err
		case old == tried: // a failure counts only if no one else erased the message
			return unavailable(ctx, "erasing old records", errors.Join(failure, errors.New("one is still there")))
		}
		if err := j.announce(ctx); err != nil {
			return err
		}
		erasing, cancel := context.WithTimeout(ctx, writeTimeout)
		tried, failure = old, j.stream.SecureDeleteMsg(erasing, old)
		cancel()
	}
}

// Divide returns a sequence number that no earlier entry shares a file with. A
// purge deletes whole files of up to 8 MB, and leaves the bytes in one that is
// still partly in use.
func (j *Journal) Divide(ctx context.Context) (uint64, error) {
	filler := make([]byte, 512<<10)
	var seq uint64
	for range 8<<20/len(filler) + 1 {
		var err error
		if seq, err = j.publish(ctx, &nats.Msg{Subject: fillerSubject, Data: filler}); err != nil {
			return 0, err
		}
	}
	return seq + 1, nil
}

// Purge removes what the rotation that made h left behind.
func (j *Journal) Purge(ctx context.Context, h Head) error {
	if h.Previous == "" {
		return nil
	}
	if err := j.announce(ctx); err != nil {
		return err
	}
	purging, cancel := context.WithTimeout(ctx, removeTimeout)
	defer cancel()
	for _, what := range []jetstream.StreamPurgeOpt{
		jetstream.WithPurgeSequence(h.Start),
		jetstream.WithPurgeSubject(entryPrefix + h.Previous + ".>"), // writes that came too late
	} {
		if err := j.stream.Purge(purging, what); err != nil {
			return unavailable(ctx, "removing old records", err)
		}
	}
	return nil
}
