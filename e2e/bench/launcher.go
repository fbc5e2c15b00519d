package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"time"
)

// launchArgument, as its first argument, makes the benchmark a launcher of the command that follows. Linux counts the
// peak memory of a parent toward its child's, so commands are started by this small process, not by the one that
// holds the answers.
const launchArgument = "launch-and-measure"

// usage is what one run took.
type usage struct {
	elapsed   time.Duration
	peakBytes int64 // resident; 0 if unknown
}

// launch runs a command and prints its usage.
func launch(ctx context.Context, words []string) error {
	command := interruptible(ctx, words...)
	command.Stdout, command.Stderr = os.Stderr, os.Stderr
	start := time.Now()
	if err := command.Run(); err != nil {
		return err
	}
	_, err := fmt.Println(int64(time.Since(start)), peakResidentBytes(command.ProcessState))
	return err
}

// runProcess runs a command through a launcher.
func runProcess(ctx context.Context, words []string) (u usage, err error) {
	self, err := os.Executable()
	if err != nil {
		return u, err
	}
	var complaints bytes.Buffer
	launcher := interruptible(ctx, append([]string{self, launchArgument}, words...)...)
	launcher.Stderr = &complaints
	printed, err := launcher.Output()
	if err != nil {
		return u, fmt.Errorf("%q: %w\n%s", words, err, &complaints)
	}
	_, err = fmt.Sscan(string(printed), &u.elapsed, &u.peakBytes)
	return u, err
}

// interruptible returns a command that is given time to remove its temporary files when ctx ends.
func interruptible(ctx context.Context, words ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.WaitDelay = 5 * time.Second
	command.Cancel = func() error {
		if command.Process.Signal(os.Interrupt) != nil {
			return command.Process.Kill() // Windows cannot interrupt
		}
		return nil
	}
	return command
}
