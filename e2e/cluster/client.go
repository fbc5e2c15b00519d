package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
)

// Client speaks to gateways. It follows no redirection and repeats no request. Copies share their connections.
type Client struct {
	// Token is sent as a bearer token, unless it is empty.
	Token string
	// Address is sent as X-Forwarded-For, unless it is empty. It lets one machine be many clients.
	Address string

	http *http.Client
}

// NewClient returns an anonymous client.
func NewClient() Client {
	return Client{http: &http.Client{
		Timeout:       Patience,
		Transport:     &http.Transport{MaxIdleConnsPerHost: 256},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// CloseIdle closes the connections that no request is using.
func (c Client) CloseIdle() { c.http.CloseIdleConnections() }

// Form is the body of a POST.
type Form struct {
	Parameters url.Values
	// Uploads holds the content of CSV files, by their fields.
	Uploads map[string][]byte
}

// Encode returns the form as it is sent.
func (f Form) Encode() (contentType string, body []byte) {
	if len(f.Uploads) == 0 {
		return "application/x-www-form-urlencoded", []byte(f.Parameters.Encode())
	}
	var buffer bytes.Buffer // writing to it cannot fail
	parts := multipart.NewWriter(&buffer)
	for name, values := range f.Parameters {
		for _, value := range values {
			_ = parts.WriteField(name, value)
		}
	}
	for name, content := range f.Uploads {
		file, _ := parts.CreateFormFile(name, name+".csv")
		_, _ = file.Write(content)
	}
	_ = parts.Close()
	return parts.FormDataContentType(), buffer.Bytes()
}

// Reply is a response that came to its end.
type Reply struct {
	Status          int
	Header, Trailer http.Header
	Body            []byte
}

// StatusError is a reply with a status of 400 or more.
type StatusError struct{ Reply }

func (e *StatusError) Error() string { return fmt.Sprintf("status %d: %.1000s", e.Status, e.Body) }

// HasStatus reports whether an error is a reply of that status.
func HasStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*StatusError](err)
	return ok && refusal.Status == status
}

// Get sends a GET.
func (c Client) Get(ctx context.Context, url string) (Reply, error) {
	return c.send(ctx, http.MethodGet, url, "", nil)
}

// Post sends a form.
func (c Client) Post(ctx context.Context, url string, form Form) (Reply, error) {
	contentType, body := form.Encode()
	return c.send(ctx, http.MethodPost, url, contentType, body)
}

func (c Client) send(ctx context.Context, method, url, contentType string, body []byte) (Reply, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return Reply{}, err
	}
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	if c.Address != "" {
		request.Header.Set("X-Forwarded-For", c.Address)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return Reply{}, err
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil {
		return Reply{}, err
	}
	reply := Reply{response.StatusCode, response.Header, response.Trailer, content}
	if reply.Status >= http.StatusBadRequest {
		return Reply{}, &StatusError{reply}
	}
	return reply, nil
}
