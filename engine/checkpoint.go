package engine

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"reflect"
	"time"

	"github.com/rknn-gpu/rknn-gpu/engine/internal/search"
	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/paper"
	"github.com/rknn-gpu/rknn-gpu/internal/scheme"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	checkpointFormat  = "rknn-checkpoint"
	checkpointVersion = 1
	maxCheckpointSize = 64 << 20
	checkpointEvery   = 250 * time.Millisecond
)

// checkpoint is the position of a training run, and what identifies the run.
type checkpoint struct {
	Format   string           `json:"format"`
	Version  int              `json:"version"`
	Family   string           `json:"family"`
	Tasks    string           `json:"tasks_sha256,omitempty"`
	Seed     uint64           `json:"seed"`
	Settings tableau.Settings `json:"settings"`
	Search   *search.State    `json:"search,omitempty"`
	Paper    *paper.State     `json:"paper,omitempty"`

	path    string
	written time.Time
}

func (t *training) openCheckpoint() (*checkpoint, error) {
	c := &checkpoint{Format: checkpointFormat, Version: checkpointVersion, Family: t.Family.Source(),
		Seed: t.Testbed.Seed, Settings: t.Settings, path: t.Checkpoint}
	if c.path == "" {
		if t.Resume {
			return nil, fault.Inputf("there is nothing to resume from; name the file with --checkpoint")
		}
		return c, nil
	}
	if tasks := t.Family.TasksCSV(); tasks != "" {
		c.Tasks = fmt.Sprintf("%x", sha256.Sum256([]byte(tasks)))
	}
	if err := textio.CheckWritable(c.path); err != nil {
		return nil, err
	}
	if info, err := os.Stat(c.path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		if t.Resume {
			t.warnf("%s does not exist yet; starting from the beginning", c.path)
		}
		return c, nil
	}
	// Read it even when not resuming, so as never to overwrite a file of another kind.
	stored, err := readCheckpoint(c.path)
	if err != nil || !t.Resume {
		return c, err
	}
	c.Search, c.Paper = stored.Search, stored.Paper
	return c, c.differenceFrom(stored)
}

func readCheckpoint(path string) (*checkpoint, error) {
	text, err := textio.ReadFile(path, maxCheckpointSize)
	if err != nil {
		return nil, err
	}
	c := &checkpoint{}
	err = json.Unmarshal([]byte(text), c)
	switch {
	case c.Format == checkpointFormat && c.Version > checkpointVersion:
		return nil, fault.Inputf("%s has checkpoint version %d, from a newer rknn-gpu; upgrade to resume it", path, c.Version)
	case err != nil || c.Format != checkpointFormat || c.Version < 1 || inRange("", c.Settings.Stages, 1, scheme.MaxStages) != nil ||
		c.Search != nil && !c.Search.Fits(c.Settings.Stages) || c.Paper != nil && !c.Paper.Fits(c.Settings.Stages):
		return nil, fault.Inputf("%s is not a checkpoint, or is damaged; remove it or name another file", path)
	}
	return c, nil
}

func (c *checkpoint) differenceFrom(stored *checkpoint) error {
	var what string
	switch settings, _ := json.Marshal(stored.Settings); {
	case c.Family != stored.Family || c.Tasks != stored.Tasks:
		what = "another family or other tasks"
	case c.Seed != stored.Seed:
		what = fmt.Sprint("seed ", stored.Seed)
	case !reflect.DeepEqual(c.Settings, stored.Settings):
		what = "the settings " + string(settings)
	default:
		return nil
	}
	return fault.Inputf("%s is from a run with %s; repeat that run's flags, or drop --resume to start afresh", c.path, what)
}

// write saves the position, if it is wanted, and either due or forced.
func (c *checkpoint) write(force bool) error {
	if c.path == "" || !force && time.Since(c.written) < checkpointEvery {
		return nil
	}
	data, err := json.Marshal(c)
	if err != nil {
		return err
	}
	c.written = time.Now()
	return textio.WriteFile(c.path, append(data, '\n'))
}
