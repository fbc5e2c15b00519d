package store

import (
	"cmp"
	"errors"
	"net/url"
	"os"
	"strings"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// bucketAddress is what s3://BUCKET/PREFIX?endpoint=URL&region=NAME&credentials=iam says, with the environment.
type bucketAddress struct {
	// prefix is empty, or ends in a slash.
	name, prefix string
	endpoint     *url.URL
	region       string
	useIAM       bool
}

// parseBucketAddress repeats nothing of the location in an error, since a mistaken one may hold a secret.
func parseBucketAddress(location string) (a bucketAddress, err error) {
	if strings.Contains(location, "@") {
		return a, errors.New("the store's URL takes no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	u, err := url.Parse(location)
	if err != nil || u.Fragment != "" || u.Port() != "" || s3utils.CheckValidBucketName(u.Host) != nil {
		return a, errors.New("the store's URL must be s3://BUCKET/PREFIX, with ?endpoint=https://HOST:PORT for a server other than Amazon's")
	}
	settings, err := url.ParseQuery(u.RawQuery)
	take := func(name string) string {
		defer settings.Del(name)
		return settings.Get(name)
	}
	endpoint := cmp.Or(take("endpoint"), os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com")
	a.region = cmp.Or(take("region"), os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
	source := take("credentials")
	if a.useIAM = source == "iam"; err != nil || len(settings) > 0 || (source != "" && !a.useIAM) {
		return a, errors.New("the store's URL takes only endpoint=URL, region=NAME and credentials=iam")
	}
	e, err := url.Parse(strings.TrimSuffix(endpoint, "/"))
	if err != nil || (e.Scheme != "http" && e.Scheme != "https") || e.Host == "" || *e != (url.URL{Scheme: e.Scheme, Host: e.Host}) {
		return a, errors.New("the store's endpoint must be https://HOST:PORT or http://HOST:PORT")
	}
	a.name, a.endpoint = u.Host, e
	if prefix := strings.Trim(u.Path, "/"); prefix != "" {
		a.prefix = prefix + "/"
	}
	return a, nil
}

func (a bucketAddress) String() string {
	return "s3://" + a.name + "/" + a.prefix + " at " + a.endpoint.Host
}

// credentials asks the machine's metadata service only if the address says so.
func (a bucketAddress) credentials() (*credentials.Credentials, error) {
	if a.useIAM {
		return credentials.NewIAM(""), nil
	}
	found := credentials.NewChainCredentials([]credentials.Provider{new(credentials.EnvAWS), new(credentials.FileAWSCredentials)})
	if value, err := found.GetWithContext(nil); err != nil || value.AccessKeyID == "" || value.SecretAccessKey == "" {
		return nil, errors.New("the store has no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, put them in ~/.aws/credentials, " +
			"or add ?credentials=iam to use the machine's role")
	}
	return found, nil
}
