<?xml version="1.0" encoding="UTF-8"?>
<!-- A sample of what `hallpass metadata` prints. Its private key was not kept; send vendors your own. -->
<md:EntityDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" entityID="https://sso.school.example/saml/metadata">
  <md:IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <md:KeyDescriptor use="signing">
      <ds:KeyInfo>
        <ds:X509Data>
          <ds:X509Certificate>MIIDwzCCAiugAwIBAgIRAIHJQTN6C00jkrnyeADQsaIwDQYJKoZIhvcNAQELBQAwHTEbMBkGA1UEAwwSc3NvLnNjaG9vbC5leGFtcGxlMB4XDTI2MTIxOTAxMjU1OFoXDTM2MTIyMDAxMjU1OFowHTEbMBkGA1UEAwwSc3NvLnNjaG9vbC5leGFtcGxlMIIBojANBgkqhkiG9w0BAQEFAAOCAY8AMIIBigKCAYEAv5PVcrqAvI83YwgZcKqKCxYOy6XbM82aIIfE5IQ38xuCBmPzPb0waUtO6X7Nu7tVHHMHW3fEYu6NJvAgs8MNlgSwbjlS5+XiIptc+uwXvvxSadD6UkiulSiKqGxJWDbFHcvcDECTT8fmJtPBDITyAS29cxmZ6htCRMMEEqofOY7gpxsrgiX+lR7ljEQH3BlHmjLCxQgrC23IcVYAtOFDNxwdb1asMUlgYyLMrCpntaoUfVab2BdkTAPRK7H0OMk0/6cHvYJJMRjl4oYdwWj6kVBxUNaaDz55r6ip4VP80eI+BQxXd+FuEYOJj/ycPTbvFhQqGev8HmJwTiuB+p7VVAF9+NTLhE44rvDu4G7FivpNGXq0CUZ76i2vilfWf8vaSkoKmQ60LDxO9KopHfyKSGXL6YrRJC40ybHmk9yQHSzLQgtVWGjHqk3FwT6FMl6bOdBpCOc/WBlNSapc5IAsY8NuSvBFvo1ADR7unmzMAb1DovlMGXOLxarF6ZIvI6WNAgMBAAEwDQYJKoZIhvcNAQELBQADggGBADCF5UKNegzQu3adjfJRB4iRCW2spkf0ylVQo4kiHDAFS7oFmWBXSVjKXHxFqtc9y9YR1PKCDwE6YKvd5Jf7k10ZC6T0gf5XySbJ0UV29Txs5SOZghV0k8zsN9UP1ns9Ni7zeXqn2LAipgyuKzwZuZ4bWPvkAJLUcH0C3aXvGEatMGFvMHBqAuJFmDhUqGn4X4rG+UIk/8GVgZKqMssEujcJ2fFXTLbsTqPGqJKnoYTzWl93FUqewghcf2sch7djl3O2pUyjJ4Og/Ekv9WQUL+lciBP2fXx9dw+cCwvfD3GlmkVmernFyVSUZYtzjN9KHUgn88aPvNrSxViSo7vIiHX0xn3tKmRnkUKAGdI0YgFA80dI5ISFuioHxE6Njb78EFTCqy5HvPxt2J0WP6sDePOs7N7GUQiyjE24aq7EcMxWTDtUQUsHNte+hqD3Hgtq8keUkzhJ3AYXhLbdt3uc87GR39dmHcu5/+S8u+VsdNymSBGUG581xf+UsNtxxVAjbw==</ds:X509Certificate>
        </ds:X509Data>
      </ds:KeyInfo>
    </md:KeyDescriptor>
    <md:NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:transient</md:NameIDFormat>
    <md:NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:persistent</md:NameIDFormat>
    <md:NameIDFormat>urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress</md:NameIDFormat>
    <md:NameIDFormat>urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified</md:NameIDFormat>
    <md:SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://sso.school.example/saml/sso"/>
    <md:SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://sso.school.example/saml/sso"/>
  </md:IDPSSODescriptor>
</md:EntityDescriptor>
