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
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const (
	checkpointFormat = "rknn-checkpoint"
	// A run with memory or for an error has version 2, which older releases refuse rather than misread.
	plainCheckpointVersion, checkpointVersion = 1, 2
	// previousSuffix names the copy that is kept of another run's checkpoint.
	previousSuffix    = ".previous"
	maxCheckpointSize = 64 << 20
	checkpointEvery   = 250 * time.Millisecond
)

// checkpoint is the position of a training run, and what identifies the run.
type checkpoint struct {
	Format   string                `json:"format"`
	Version  int                   `json:"version"`
	Family   string                `json:"family"`
	Tasks    string                `json:"tasks_sha256,omitempty"`
	Seed     uint64                `json:"seed"`
	Settings tableau.Settings      `json:"settings"`
	Search   *search.State         `json:"search,omitempty"`
	Cheapest *search.CheapestState `json:"cheapest,omitempty"`
	Paper    *paper.State          `json:"paper,omitempty"`

	path    string
	written time.Time
}

func (t *training) openCheckpoint() (*checkpoint, error) {
	c := &checkpoint{Format: checkpointFormat, Version: checkpointVersion, Family: t.Family.Source(),
		Seed: t.Testbed.Seed, Settings: t.Settings, path: t.Checkpoint}
	if t.Memory == nil && t.Error == 0 {
		c.Version = plainCheckpointVersion
	}
	if c.path == "" {
		if t.Resume {
			return nil, fault.OnCommandLine("--checkpoint", fault.Inputf("there is nothing to resume from; name the checkpoint's file"))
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
	if err != nil {
		return nil, err
	}
	difference := c.differenceFrom(stored)
	switch {
	case t.Resume && difference != "":
		return nil, fault.Inputf("%s is from a run with %s; repeat that run's settings, or start afresh without resuming", c.path, difference)
	case t.Resume:
		c.Search, c.Cheapest, c.Paper = stored.Search, stored.Cheapest, stored.Paper
	case difference != "":
		kept := unusedName(c.path + previousSuffix)
		t.warnf("%s is from a run with %s; it is kept as %s", c.path, difference, kept)
		return c, os.Rename(c.path, kept)
	}
	return c, nil
}

// unusedName numbers the path if a file has it.
func unusedName(path string) string {
	name := path
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
		name = fmt.Sprintf("%s-%d", path, n)
	}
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
	case err != nil || c.Format != checkpointFormat || c.Version < plainCheckpointVersion || !c.whole():
		return nil, fault.Inputf("%s is not a checkpoint, or is damaged; remove it or name another file", path)
	}
	return c, nil
}

// whole reports whether the position has the shape that the settings give it.
func (c *checkpoint) whole() bool {
	if c.Settings.Error > 0 {
		return c.Cheapest == nil || c.Cheapest.Fits()
	}
	shape := shapeOf(c.Settings)
	return shape.Learnable() && (c.Search == nil || c.Search.Fits(shape)) && (c.Paper == nil || c.Paper.Fits(shape.Stages))
}

// differenceFrom says how the stored run differs from this one, or returns "".
func (c *checkpoint) differenceFrom(stored *checkpoint) string {
	switch settings, _ := json.Marshal(stored.Settings); {
	case c.Family != stored.Family || c.Tasks != stored.Tasks:
		return "another family or other tasks"
	case c.Seed != stored.Seed:
		return fmt.Sprint("seed ", stored.Seed)
	case !reflect.DeepEqual(c.Settings, stored.Settings):
		return "the settings " + string(settings)
	}
	return ""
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
