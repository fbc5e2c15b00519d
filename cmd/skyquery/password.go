package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/skyquery-go/skyquery/internal/accounts"
)

func passwordCommand() *cobra.Command {
	var token bool
	command := &cobra.Command{
		Use:   "password",
		Short: "Hash a password, or make a token, for a user of the gateway",
		Long: "Password asks for a password, or reads a line from standard input, and prints the hash that goes under\n" +
			"users: in the configuration. With --token it prints a new bearer token, and on a second line its hash.",
		Example: "  skyquery password\n  skyquery password --token",
		// The usual error would repeat a password that was given here.
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return errors.New("password takes no arguments, since others could see them: it asks for the password")
			}
			return nil
		},
		RunE: func(command *cobra.Command, _ []string) error {
			if token {
				return failed(printToken())
			}
			return failed(printPasswordHash(command.Context()))
		},
	}
	command.Flags().BoolVar(&token, "token", false, "make a random bearer token instead")
	return command
}

func printToken() error {
	secret, hash := accounts.NewToken()
	note("give the first line to the user, and put the second under the user's tokens: in the configuration")
	_, err := fmt.Printf("%s\n%s\n", secret, hash)
	return err
}

func printPasswordHash(ctx context.Context) error {
	read, input := readPasswordLine, int(os.Stdin.Fd())
	if state, err := term.GetState(input); err == nil {
		read = func() (string, error) { return askPassword(input) }
		defer func() { _ = term.Restore(input, state) }() // an interrupt would leave the echo off
	}
	var password string
	done := make(chan error, 1)
	go func() { // a read of standard input cannot be cancelled
		var err error
		password, err = read()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-done:
		if err != nil {
			return err
		}
	}
	hash, err := accounts.HashPassword(password)
	if err == nil {
		_, err = fmt.Println(hash)
	}
	return err
}

func readPasswordLine() (string, error) {
	line, err := bufio.NewReader(os.Stdin).ReadString('\n')
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.TrimRight(line, "\r\n"), err
}

func askPassword(terminal int) (string, error) {
	var answers []string
	for _, prompt := range []string{"Password: ", "Again: "} {
		fmt.Fprint(os.Stderr, prompt)
		answer, err := term.ReadPassword(terminal)
		fmt.Fprintln(os.Stderr)
		if err != nil {
			return "", err
		}
		answers = append(answers, string(answer))
	}
	if answers[0] != answers[1] {
		return "", errors.New("the two passwords differ")
	}
	return answers[0], nil
}
