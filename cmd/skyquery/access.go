package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/gateway"
)

// entrance is the way into a server: its listener and, with TLS, its certificate. The zero value has no TLS.
type entrance struct {
	certFile, keyFile string
	certificate       atomic.Pointer[tls.Certificate]
	// address is nil until it listens.
	address *net.TCPAddr
}

func (e *entrance) addTo(flags *pflag.FlagSet) {
	flags.StringVar(&e.certFile, "tls-cert", "", "serve HTTPS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&e.keyFile, "tls-key", "", "PEM `FILE` of the certificate's private key")
}

// listen returns a listener and its URL, and warns if the users of config would send their passwords in the clear.
func (e *entrance) listen(ctx context.Context, address string, config *conf.Config, logger *slog.Logger) (_ net.Listener, url string, err error) {
	if (e.certFile == "") != (e.keyFile == "") {
		return nil, "", errors.New("--tls-cert and --tls-key go together: give both, or neither")
	}
	certificate, err := e.readCertificate()
	if err != nil {
		return nil, "", err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, "", failed(err)
	}
	e.address = listener.Addr().(*net.TCPAddr)
	e.warnOfClearText(config, logger)
	if certificate == nil {
		return listener, "http://" + listener.Addr().String(), nil
	}
	e.certificate.Store(certificate)
	return tls.NewListener(listener, &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return e.certificate.Load(), nil },
	}), "https://" + listener.Addr().String(), nil
}

// readCertificate returns nil if there is no TLS.
func (e *entrance) readCertificate() (*tls.Certificate, error) {
	if e.certFile == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(e.certFile, e.keyFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert %s with --tls-key %s: %w", e.certFile, e.keyFile, err)
	}
	return &certificate, nil
}

func (e *entrance) warnOfClearText(config *conf.Config, logger *slog.Logger) {
	if e.address != nil && !e.address.IP.IsLoopback() && e.certFile == "" && len(config.Users) > 0 {
		logger.Warn("passwords and tokens cross the network unencrypted: give --tls-cert and --tls-key, unless a proxy adds TLS")
	}
}

// reloadOnHangup makes each SIGHUP reload the configuration and the certificate, where it would end the process.
// stop must be called before the gateway is closed.
func (e *entrance) reloadOnHangup(g *gateway.Gateway, load func() (*conf.Config, error), logger *slog.Logger) (stop func()) {
	hangups := make(chan os.Signal, 1)
	signal.Ignore(syscall.SIGHUP) // which takes it from those who listened before
	signal.Notify(hangups, syscall.SIGHUP)
	var reloading sync.WaitGroup
	reloading.Go(func() {
		for range hangups {
			if err := e.reload(g, load, logger); err != nil {
				logger.Error("configuration is not reloaded, and the old one stays in force", "error", err)
			} else {
				logger.Info("configuration is reloaded")
			}
		}
	})
	return func() {
		signal.Stop(hangups)
		signal.Ignore(syscall.SIGHUP)
		close(hangups)
		reloading.Wait()
	}
}

// reload changes everything or nothing.
func (e *entrance) reload(g *gateway.Gateway, load func() (*conf.Config, error), logger *slog.Logger) error {
	certificate, err := e.readCertificate()
	if err != nil {
		return err
	}
	config, err := load()
	if err != nil {
		return err
	}
	if err := g.Reload(config); err != nil {
		return err
	}
	e.certificate.Store(certificate)
	e.warnOfClearText(config, logger)
	return nil
}
