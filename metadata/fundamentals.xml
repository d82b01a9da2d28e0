<?xml version="1.0" encoding="UTF-8"?>
<!-- A sample of an app's metadata, with invented addresses. CompliSpace sends each school the real one. -->
<md:EntityDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" entityID="https://fundamentals.example/saml/metadata">
  <md:SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol" WantAssertionsSigned="true">
    <md:NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:transient</md:NameIDFormat>
    <md:AssertionConsumerService index="0" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
                                 Location="https://fundamentals.example/saml/acs"/>
  </md:SPSSODescriptor>
</md:EntityDescriptor>
