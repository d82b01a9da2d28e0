<?xml version="1.0" encoding="UTF-8"?>
<!-- A sample of what `hallpass metadata` prints. Its private key was not kept; send vendors your own. -->
<md:EntityDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" entityID="https://sso.school.example/saml/metadata">
  <md:IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <md:KeyDescriptor use="signing">
      <ds:KeyInfo>
        <ds:X509Data>
          <ds:X509Certificate>MIIDwjCCAiqgAwIBAgIQBKR5ctWxP3XpB9JPpzPlejANBgkqhkiG9w0BAQsFADAdMRswGQYDVQQDDBJzc28uc2Nob29sLmV4YW1wbGUwHhcNMjYxMjE5MDMxMjE3WhcNMzYxMjIwMDMxMjE3WjAdMRswGQYDVQQDDBJzc28uc2Nob29sLmV4YW1wbGUwggGiMA0GCSqGSIb3DQEBAQUAA4IBjwAwggGKAoIBgQCvGtsmRTOQnFp1CFQla0bfg+S6jfJHpvHQ4BtyOQDPmUbamaTctffL8RYhTa2KVy1WQS0V/EHXkJYvzPQlnXP5Yjyu74UMjXc2vgl62fLC8ReehtVkHwSOiSoBrhpdEwXTWrB7j4K8qoC34z1mcYkoYWsWizksQnESd/Kg5Tpckv2Sar26BHaraYlymDbvKUhNprwPsRAnPNDj1RTnE3wZEOIQd+Dsw6Z84lmmjPu6yUSdVT8N6R2Gv2PyqWjEWJLBIizomRiHgt4X0uXFM6RpZApeaEsCrXH+2Ecq4uT6f/C8kn2FBuPl/rmH64Ms0FvkGBRqu6z9/7b3p5Kav9lrF1D4NTJ0YtWXC5GhIWQcVBiKErrTH7NxXS6u9sf+d5ofE65aIpiGv/3wQigaiUHmozuRmffWe6qKOrqGEi8xAbjnbXx5whCqreRfwcRSZXjJAgP2sQ2hwvKqaMZu/0YbB/aqQy7Qo3RwA8zMjACYf3A42El0iqKFrOiXhzF6lZcCAwEAATANBgkqhkiG9w0BAQsFAAOCAYEAftTdPh06Y4J1yIFC38BYPk2cDByCU/6PZ3ykZdSeLXPfnXTOuBboXH9izlig3LZOFZocu5jmZdsKkvuMPsYgzu9Ew6x29lVQndKgejMDGRte3fpnFVUctDhlJ2KCItbjqmppTwJYlY+tHMESofujhnIFpwmqMuR+TY08Lbo61327MxzLYFoEe12/wGPP4CVKKEYKTBRzlqDTHfd7N1dZ4rNNvv7SDmRVJzVLDU9xgPJRWoDdHyY75K0PtWzP5GG64ZLswsTL8vvT2nvRSRmPb/4+JNyTH47yIccEK7NJi3r0dKGz+rOwFDECEafyKIqIJ5ePt63sZik6sQ2DTO/gJ6TqEuJHRMXex9YFYx4FVNzvD8YA0kubXzEdyANg5eqcs9ps7FeTP+Zg7Z6x2nY+ejJvbTOy5hC3mRoplc0gsFOStwMP1CWNFy8Icp4i6dMD2XUtQH1Rf5YvQvaEjrpxxC7i9HSgeRXi3gOuVmDEPn0Q1rd+EUxEEvdn2Tz7qmYQ</ds:X509Certificate>
        </ds:X509Data>
      </ds:KeyInfo>
    </md:KeyDescriptor>
    <md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://sso.school.example/saml/slo"/>
    <md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://sso.school.example/saml/slo"/>
    <md:NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:transient</md:NameIDFormat>
    <md:NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:persistent</md:NameIDFormat>
    <md:NameIDFormat>urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress</md:NameIDFormat>
    <md:NameIDFormat>urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified</md:NameIDFormat>
    <md:SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://sso.school.example/saml/sso"/>
    <md:SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://sso.school.example/saml/sso"/>
  </md:IDPSSODescriptor>
</md:EntityDescriptor>
